import { Html, html } from "../common/html.js";
import { shorten } from "../common/text.js";
import { afterLabel, indented } from "../form/form.js";
import { labelOf } from "../loop/names.js";
import type { Terms } from "../loop/terms.js";
import { valuesInWords } from "../loop/values.js";
import { readRevision } from "./changes.js";
import { describeDiff } from "./diff.js";
import { type Change, type Part, type Span, type Table, wordsOf } from "./document.js";
import { readLink, readText, subjectName } from "./read.js";
import { visible } from "./visible.js";

const MONOSPACE = "font-family:ui-monospace,Menlo,Consolas,monospace";
// A line that wraps is indented, so that its second half cannot pass for a line of its own.
const LINE = "display:block;padding:0 6px 0 4ch;text-indent:-3ch";
const CELL = "padding:4px 8px;border:1px solid #8886;vertical-align:top;overflow-wrap:break-word";

/** Every colour is translucent, to suit a light or a dark background. */
const LOOKS = {
  sent: "margin:12px 0;padding:1px 0 1px 10px;border-left:4px solid #8886",
  prose: "margin:8px 0;white-space:pre-wrap",
  subhead: "margin:12px 0 4px;font-size:1.1em",
  list: "margin:4px 0;padding-left:28px",
  entry: "white-space:pre-wrap",
  note: "margin:8px 0 0;font-size:13px;opacity:.75",
  block: `margin:4px 0 8px;padding:6px 0;background:#8881;white-space:pre-wrap;tab-size:4;font-size:12px;${MONOSPACE}`,
  word: `background:#8882;white-space:pre-wrap;font-size:13px;${MONOSPACE}`,
  same: LINE,
  added: `${LINE};background:#2ea04333`,
  removed: `${LINE};background:#f8514933`,
  heading: `${LINE};background:#388bfd22`,
  scroller: "margin:8px 0;overflow-x:auto",
  grid: "border-collapse:collapse;font-size:14px",
  left: `${CELL};text-align:left`,
  center: `${CELL};text-align:center`,
  right: `${CELL};text-align:right`,
};
type Look = keyof typeof LOOKS;

export const CONTENT_CSS = Object.entries(LOOKS)
  .map(([name, rules]) => `.${name} { ${rules} }`)
  .join("\n");

const LONGEST_LABEL = 40;

const TAGS = [
  ["bold", "strong"],
  ["italic", "em"],
  ["strike", "del"],
] as const;

class HtmlDrawer {
  constructor(private readonly look: (name: Look) => Html) {}

  /** Someone's own words, behind a bar that sets them apart from ours. */
  quote(parts: Part[]): Html | false {
    return parts.length > 0 && html`<blockquote ${this.look("sent")}>${this.parts(parts)}</blockquote>`;
  }

  /** Every value under its title, whole. With `hasText`, a line of ours ends them, so that the text cannot add one. */
  values(terms: Terms, hasText = false): Html {
    const rows = valuesInWords(terms).map(
      ({ label, words }): Part => ({
        kind: "prose",
        spans: [{ text: label + afterLabel(label), style: { bold: true } }, { text: indented(visible(words)) }],
      }),
    );
    return html`${this.quote(rows)}${terms.fields && hasText && html`<p>Description:</p>`}`;
  }

  /** The subject and the links. */
  references({ subject, links = [] }: Terms): Html {
    const row = (content: Html) => html`<p ${this.look("prose")}>${content}</p>`;
    const places = links
      .map(readLink)
      .map(({ label, host, url }) => row(html`🔗 <bdi>${label}</bdi> · ${anchor(url, host)}`));
    return html`${
      subject && row(html`<strong>Subject:</strong> <bdi>${subjectName(subject)}</bdi>\n${this.code(subject.digest)}`)
    }${places}`;
  }

  /** Why the last version was rejected, and what has changed since. */
  revision(terms: Terms): Html | undefined {
    const { revision } = terms;
    if (!revision) return undefined;
    const { headline, caution, reasons, values, valuesLabel, changesLabel, changes } = readRevision(revision, terms);
    const row = (text: string | Html) => html`<p ${this.look("prose")}>${text}</p>`;
    const strong = (text: string) => row(html`<strong>${text}</strong>`);
    const rejections = reasons.map(
      ({ by, comment }) =>
        html`${row(`${labelOf(by)} rejected it${comment ? ", and wrote:" : "."}`)}${comment && this.quote(readText(comment, "text"))}`,
    );
    return html`${row(headline)}${rejections}${caution && strong(`⚠️ ${caution}`)}${values && [strong(valuesLabel), html`${this.quote(readText(values, "text"))}`]}${strong(changesLabel)}${this.quote(changes)}`;
  }

  /** Items are flat, so the lists around them are opened and closed as their depth and kind change. */
  private parts(parts: Part[]): Html[] {
    const open: ("ol" | "ul")[] = [];
    const closeTo = (depth: number) =>
      new Html(open.splice(depth).reduceRight((tags, tag) => `${tags}</li></${tag}>`, ""));
    const drawn = parts.map((part) => {
      if (part.kind !== "item") return html`${closeTo(0)}${this.part(part)}`;
      const tag = part.number === undefined ? "ul" : "ol";
      const isNext = open[part.depth] === tag;
      const closing = closeTo(part.depth + (isNext ? 1 : 0));
      if (!isNext) open.push(tag);
      const start = isNext ? html`</li>` : html`<${tag} ${this.look("list")}>`;
      const value = tag === "ol" && html` value="${String(part.number)}"`;
      return html`${closing}${start}<li dir="auto"${value} ${this.look("entry")}>${this.spans(part.spans)}`;
    });
    return [...drawn, closeTo(0)];
  }

  private part(part: Part): Html {
    switch (part.kind) {
      case "code":
        return this.lines(part.text, []);
      case "diff": {
        const count = describeDiff(part);
        return html`${count && html`<p ${this.look("note")}>${count}</p>`}${this.lines(part.text, part.changes)}`;
      }
      case "table":
        return this.table(part);
      case "heading":
        return html`<h3 dir="auto" ${this.look("subhead")}>${this.spans(part.spans)}</h3>`;
      default:
        return html`<div dir="auto" ${this.look("prose")}>${this.spans(part.spans)}</div>`;
    }
  }

  private lines(text: string, changes: Change[]): Html {
    const lines = text
      .split(/(?<=\n)/)
      .map((line, at) => html`<span ${this.look(changes[at] ?? "same")}>${line}</span>`);
    return html`<pre dir="ltr" ${this.look("block")}>${lines}</pre>`;
  }

  private table({ rows, align }: Table): Html {
    const labels = rows[0]?.map(wordsOf) ?? [];
    // On a phone, the page draws each row of a wide table as a list, and repeats the heads there.
    const isWide = align.length > 3 && rows.length > 1;
    const drawn = rows.map((row, index) => {
      const tag = index === 0 ? "th" : "td";
      const label = (at: number) =>
        isWide && index > 0 && html`data-label="${shorten(labels[at] ?? "", LONGEST_LABEL)}"`;
      const isRepeated = isWide && index === 0 && labels.every(({ length }) => length <= LONGEST_LABEL);
      return html`<tr${isRepeated && html` data-repeated`}>${row.map((cell, at) => html`<${tag} ${label(at)} ${this.look(align[at] ?? "left")}>${this.spans(cell)}</${tag}>`)}</tr>`;
    });
    return html`<div ${this.look("scroller")}><table ${this.look("grid")}>${drawn}</table></div>`;
  }

  private spans(spans: Span[]): Html[] {
    return spans.map(({ text, style = {}, url }) => {
      const words = url ? anchor(url, text) : style.code ? this.code(text) : html`${text}`;
      return TAGS.reduce((inner, [name, tag]) => (style[name] ? html`<${tag}>${inner}</${tag}>` : inner), words);
    });
  }

  private code(text: string): Html {
    return html`<code ${this.look("word")}>${text}</code>`;
  }
}

const anchor = (url: string, text: string) => html`<a href="${url}" target="_blank" rel="noreferrer">${text}</a>`;

/** A page's policy forbids style attributes, and many mail programs drop a style sheet. */
export const forPage = new HtmlDrawer((name) => html`class="${name}"`);
export const forMail = new HtmlDrawer((name) => html`style="${LOOKS[name]}"`);

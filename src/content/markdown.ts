import { readDiff } from "./diff.js";
import type { Part, Table } from "./document.js";
import { inlineReader } from "./inline.js";
import { visible } from "./visible.js";

// Blocks are read here, a line at a time, because a full Markdown parser changes what an approver must see: it
// renumbers lists, drops signs, surplus cells and link definitions, and has no bound on its work.

const FENCE = /^( *)(`{3,}(?!`)(?=[^`]*$)|~{3,})(.*)$/s;
const HEADING = /^ {0,3}#{1,6} +(\S.*)$/s;
const ITEM = /^( *)(?:([-*])|([1-9]\d{0,5})\.) +(\S.*)$/s;
/** A dash before an amount, a setting, a block or a resource's address may mean minus or removed. */
const SIGNED = /^\s*- +(?:\p{Sc}?\d|[\w."'-]+ *=|[\w-]+\.[\w.[\]"-]*[\w\]]\s*$|\S.*[{[]\s*$)/u;
const RULER_CELL = /^:?-+:?$/;
/** Any other word after a fence is shown, since it could be part of the message. */
const LANGUAGE =
  /^(|diff|patch|te?xt|(ba|z)?sh|shell|console|powershell|jsonc?|ya?ml|toml|ini|xml|html|css|sql|[jt]sx?|(java|type)script|py(thon)?|go|rust|ruby|java|c(pp)?|hcl|terraform|md|markdown)$/i;
const MOST = { depth: 4, columns: 20 };

export function readMarkdown(source: string): Part[] {
  return new MarkdownReader(source).read();
}

class MarkdownReader {
  private readonly lines: string[];
  /** A fenced block takes the place of one blank line. */
  private readonly fenced: (Part[] | undefined)[];
  private readonly parts: Part[] = [];
  private readonly inline = inlineReader();
  /** Beside lines that start with a plus, every minus is a sign and not a bullet. */
  private readonly hasPlus: boolean;
  /** Whether dashes are kept as typed in the paragraph that is being read. */
  private hasSigns = false;
  /** The indentation of each level of the list that is being read. */
  private indents: number[] = [];
  private afterBlank = true;
  private at = 0;

  constructor(source: string) {
    const pieces = splitAtFences(source);
    this.lines = pieces.map((piece) => (typeof piece === "string" ? visible(piece) : ""));
    this.fenced = pieces.map((piece) => (typeof piece === "string" ? undefined : piece));
    this.hasPlus = this.lines.some((line) => /^\s*(\+|~ |-\/\+)/.test(line));
  }

  read(): Part[] {
    for (; this.at < this.lines.length; this.at++) {
      const line = this.lines[this.at] ?? "";
      const isBlank = line.trim() === "";
      if (this.afterBlank && !isBlank) this.hasSigns = this.hasPlus || this.paragraph().some((one) => SIGNED.test(one));
      if (isBlank) this.parts.push(...(this.fenced[this.at] ?? []));
      else if (!this.item(line) && !this.table(line)) this.text(line);
      this.afterBlank = isBlank;
    }
    return this.parts;
  }

  private paragraph(): string[] {
    let end = this.at;
    while (this.lines[end]?.trim()) end++;
    return this.lines.slice(this.at, end);
  }

  private item(line: string): boolean {
    const [, spaces = "", bullet, number, words] = ITEM.exec(line) ?? [];
    if (!words || (bullet === "-" && this.hasSigns) || /^[-* ]+$/.test(line)) return false;
    // Among other lone stars, as in a cron schedule, the first is no bullet.
    if (bullet === "*" && /(?:^| )\*[ /]/.test(words)) return false;
    const outer = this.indents.filter((indent) => indent < spaces.length);
    if (outer.length > MOST.depth || (outer.length === 0 && spaces.length > 3)) return false;
    this.indents = [...outer, spaces.length];
    const spans = this.inline(words.replace(/^\[ \] /, "☐ ").replace(/^\[x\] /i, "☑ "));
    this.parts.push({ kind: "item", spans, depth: outer.length, ...(number && { number: Number(number) }) });
    return true;
  }

  private table(line: string): boolean {
    const header = cellsOf(line);
    const ruler = header && cellsOf(this.lines[this.at + 1]);
    if (!header || ruler?.length !== header.length || !ruler.every((cell) => RULER_CELL.test(cell))) return false;
    const rows = [header];
    for (this.at++; ; this.at++) {
      const row = cellsOf(this.lines[this.at + 1]);
      // A row of another width holds a pipe that may not be a border, so it is left as typed.
      if (row?.length !== header.length) break;
      rows.push(row);
    }
    const align: Table["align"] = ruler.map((cell) =>
      cell.endsWith(":") ? (cell.startsWith(":") ? "center" : "right") : "left",
    );
    this.parts.push({ kind: "table", rows: rows.map((row) => row.map(this.inline)), align });
    return true;
  }

  private text(line: string): void {
    const last = this.parts.at(-1);
    const isIndented = /^\s/.test(line);
    if (!isIndented) this.indents = [];
    const heading = HEADING.exec(line)?.[1];
    const continues = !this.afterBlank && last;
    if (heading) this.parts.push({ kind: "heading", spans: this.inline(heading) });
    else if (continues && last.kind === "item" && isIndented && !this.hasSigns) {
      last.spans.push({ text: "\n" }, ...this.inline(line.trimStart()));
    } else if (continues && last.kind === "prose") last.spans.push({ text: "\n" }, ...this.inline(line));
    else if (!/^( {4}|\t)/.test(line)) this.parts.push({ kind: "prose", spans: this.inline(line) });
    else if (continues && last.kind === "code") last.text += `\n${line}`;
    else this.parts.push({ kind: "code", text: line });
  }
}

function cellsOf(line = ""): string[] | undefined {
  if (!line.includes("|")) return undefined;
  const cells = line
    .trim()
    .replace(/^\||(?<!\\)\|$/g, "")
    .split(/(?<!\\)\|/);
  const splitsCode = cells.some((cell) => cell.split("`").length % 2 === 0);
  return splitsCode || cells.length > MOST.columns
    ? undefined
    : cells.map((cell) => cell.trim().replaceAll("\\|", "|"));
}

/**
 * The lines outside fences, and each fenced block in its place. This comes before colour codes are dropped, or
 * backticks with a code between them would join up and end the block early.
 */
function splitAtFences(source: string): (string | Part[])[] {
  const lines = source.split(/\r?\n/);
  const pieces: (string | Part[])[] = [];
  for (let at = 0; at < lines.length; at++) {
    const line = lines[at] ?? "";
    const [, indent = "", fence, info = ""] = FENCE.exec(line) ?? [];
    if (!fence) {
      pieces.push(line);
      continue;
    }
    const end = new RegExp(`^ {0,${indent.length + 3}}${fence[0]}{${fence.length},}[ \\t]*$`);
    const start = ++at;
    while (at < lines.length && !end.test(lines[at] ?? "")) at++;
    const body = lines.slice(start, at).map((one) => visible(one.startsWith(indent) ? one.slice(indent.length) : one));
    pieces.push(fencedBlock(visible(info).trim(), body.join("\n")));
  }
  return pieces;
}

function fencedBlock(info: string, text: string): Part[] {
  const block: Part = /^(diff|patch)(\s|$)/i.test(info) ? readDiff(text) : { kind: "code", text };
  return LANGUAGE.test(info) ? [block] : [{ kind: "prose", spans: [{ text: info, style: { italic: true } }] }, block];
}

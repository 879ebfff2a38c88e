import type { RichTextBlock, RichTextBlockElement, RichTextElement, RichTextSection } from "@slack/types";
import { Lexer, type MarkedToken, type Token, type Tokens } from "marked";
import { isWebUrl } from "./text.js";

// Slack's own markdown block draws `[label](url)` as the label alone, so it is no place for an agent's text. Here only
// the markup goes: whatever has no faithful drawing (HTML, tables, link definitions) is shown as its source.

type Style = { bold?: boolean; italic?: boolean; strike?: boolean; code?: boolean };

export function markdownToRichText(source: string): RichTextBlock {
  const parts = new Lexer({ gfm: true }).lex(source).flatMap(block);
  const elements: RichTextBlockElement[] = [];
  for (const part of parts.filter((one) => one.elements.length > 0)) {
    const last = elements.at(-1);
    if (last?.type === "rich_text_quote" && part.type === "rich_text_quote")
      last.elements.push(...text("\n\n"), ...part.elements);
    else elements.push(part);
  }
  return { type: "rich_text", elements };
}

// Every part keeps the quote's bar, so that none can pass for a line of the card itself.
const prose = (elements: RichTextElement[]): RichTextBlockElement => ({ type: "rich_text_quote", elements });
const verbatim = (source: string): RichTextBlockElement => ({
  type: "rich_text_preformatted",
  border: 1,
  elements: text(source),
});

function block(any: Token): RichTextBlockElement[] {
  const token = any as MarkedToken;
  switch (token.type) {
    case "space":
      return [];
    case "heading":
      return [prose(inlines(token.tokens, { bold: true }))];
    case "paragraph":
      return [prose(inlines(token.tokens, {}))];
    case "code":
      return [prose(text(token.lang ?? "", { italic: true })), verbatim(token.text)];
    case "blockquote":
      return token.tokens.length === 1 && token.tokens[0]?.type === "paragraph"
        ? [prose([...text("> "), ...inlines((token.tokens[0] as Tokens.Paragraph).tokens, {})])]
        : [verbatim(token.raw.trimEnd())];
    case "list":
      return list(token, 0) ?? [verbatim(token.raw.trimEnd())];
    default:
      return [verbatim(token.raw.trimEnd())];
  }
}

/** Undefined for a list that Slack would draw untruthfully, such as one that it would renumber. */
function list({ items, ordered, start }: Tokens.List, indent: number): RichTextBlockElement[] | undefined {
  const parts: RichTextBlockElement[] = [];
  for (const [index, item] of items.entries()) {
    const offset = Number(start) + index - 1;
    if (indent > 4 || (ordered && (offset < 0 || Number.parseInt(item.raw, 10) !== offset + 1))) return undefined;
    const [first, ...rest] = item.tokens.filter(({ type }) => type !== "space" && type !== "checkbox") as MarkedToken[];
    if (first?.type !== "text" && first?.type !== "paragraph") return undefined;
    const words = inlines(
      (first.tokens ?? []).filter(({ type }) => type !== "checkbox"),
      {},
    );
    const entry: RichTextSection = {
      type: "rich_text_section",
      elements: [...text(item.task ? (item.checked ? "☑ " : "☐ ") : ""), ...words],
    };
    if (entry.elements.length === 0) return undefined;
    const last = parts.at(-1);
    if (last?.type === "rich_text_list" && last.indent === indent) last.elements.push(entry);
    else
      parts.push({
        type: "rich_text_list",
        style: ordered ? "ordered" : "bullet",
        indent,
        border: 1,
        elements: [entry],
        ...(ordered && offset > 0 && { offset }),
      });
    for (const token of rest) {
      const nested =
        token.type === "list"
          ? list(token, indent + 1)
          : block(token.type === "text" ? { ...token, type: "paragraph" } : token);
      if (!nested) return undefined;
      parts.push(...nested);
    }
  }
  return parts;
}

const inlines = (tokens: Token[], style: Style): RichTextElement[] =>
  tokens.flatMap((token, index): RichTextElement[] =>
    looksLikeCode(token, tokens[index - 1]?.raw ?? "", tokens[index + 1]?.raw ?? "")
      ? text(token.raw, style)
      : inline(token as MarkedToken, style),
  );

/** Emphasis by the letter of Markdown that would take characters out of a glob, a sum or `__init__.py`. */
function looksLikeCode({ type, raw }: Token, before: string, after: string): boolean {
  if (type !== "em" && type !== "strong") return false;
  return (
    /[\w/\\.=*-]$/.test(before) || /^([\w/\\*]|\.\w)/.test(after) || /^[*_]+[./\\]|[/\\][*_]+$|^__\w+__$/.test(raw)
  );
}

function inline(token: MarkedToken, style: Style): RichTextElement[] {
  switch (token.type) {
    case "strong":
      return inlines(token.tokens, { ...style, bold: true });
    case "em":
      return inlines(token.tokens, { ...style, italic: true });
    case "del":
      // One tilde is far more often a home directory or "about" than a strike.
      return token.raw.startsWith("~~") ? inlines(token.tokens, { ...style, strike: true }) : text(token.raw, style);
    case "codespan":
      return text(token.text, { ...style, code: true });
    case "br":
      return text("\n");
    case "link":
      return link(token, style);
    default:
      return text(token.raw, style);
  }
}

/** The label is never the link: the address is, in full. */
function link(token: Tokens.Link, style: Style): RichTextElement[] {
  const { href, raw, title, tokens } = token;
  if (!isWebUrl(href) || title || raw.endsWith("]")) return text(raw, style);
  const address: RichTextElement = { type: "link", url: href, text: href };
  return token.text === href ? [address] : [...inlines(tokens, style), ...text(" ("), address, ...text(")")];
}

const text = (words: string, style: Style = {}) =>
  words === "" ? [] : [{ type: "text" as const, text: words, ...(Object.keys(style).length > 0 && { style }) }];

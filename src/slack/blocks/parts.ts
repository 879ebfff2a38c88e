import type { RichTextBlock, RichTextBlockElement, RichTextList, RichTextSection, TableBlock } from "@slack/types";
import { describeDiff } from "../../content/diff.js";
import { type Part, type Span, type Table, wordsOf } from "../../content/document.js";
import { elementsOf } from "./text.js";

// Slack's own markdown block draws `[label](url)` as the label alone, so it is no place for an agent's text. Every
// part keeps the quote's bar, so that none can pass for a line of the card itself.

export const section = (...spans: Span[]): RichTextSection => ({
  type: "rich_text_section",
  elements: elementsOf(spans),
});

export const richText = (elements: RichTextBlockElement[]): RichTextBlock[] =>
  elements.length > 0 ? [{ type: "rich_text", elements }] : [];

export function drawParts(parts: Part[]): RichTextBlockElement[] {
  const elements: RichTextBlockElement[] = [];
  for (const next of parts.flatMap(drawPart).filter((one) => one.elements.length > 0)) {
    const last = elements.at(-1);
    if (last?.type === "rich_text_quote" && next.type === "rich_text_quote") {
      last.elements.push({ type: "text", text: "\n\n" }, ...next.elements);
    } else if (
      last?.type === "rich_text_list" &&
      next.type === "rich_text_list" &&
      last.indent === next.indent &&
      last.style === next.style &&
      // Slack counts for itself, so a number out of sequence starts a new list.
      (next.style === "bullet" || offsetOf(next) === offsetOf(last) + last.elements.length)
    ) {
      last.elements.push(...next.elements);
    } else elements.push(next);
  }
  return elements;
}

// Slack's types leave this field out.
const offsetOf = (list: RichTextList & { offset?: number }) => list.offset ?? 0;

const prose = (spans: Span[]): RichTextBlockElement => ({ type: "rich_text_quote", elements: elementsOf(spans) });
const bold = (spans: Span[]) => spans.map((span) => ({ ...span, style: { ...span.style, bold: true } }));

function monospace(text: string, language?: string): RichTextBlockElement {
  if (text === "") return prose([{ text: "(empty)", style: { italic: true } }]);
  return {
    type: "rich_text_preformatted",
    border: 1,
    elements: [{ type: "text", text }],
    ...(language && { language }),
  };
}

function drawPart(part: Part): RichTextBlockElement[] {
  switch (part.kind) {
    case "prose":
      return [prose(part.spans)];
    case "heading":
      return [prose(bold(part.spans))];
    case "code":
      return [monospace(part.text)];
    case "diff": {
      const count = describeDiff(part);
      return [prose(count ? [{ text: count, style: { italic: true } }] : []), monospace(part.text, "diff")];
    }
    case "table":
      return [monospace(inColumns(part))];
    case "item": {
      const { depth: indent, number, spans } = part;
      const style = number === undefined ? "bullet" : "ordered";
      const offset = number && number > 1 ? { offset: number - 1 } : {};
      return [{ type: "rich_text_list", style, indent, border: 1, elements: [section(...spans)], ...offset }];
    }
  }
}

/** Beyond this, lines wrap and padding only gets in the way. */
const WIDEST_TABLE = 100;

/** A table where Slack takes none: in Home, in a modal, or after a message's first. */
export function inColumns({ rows, align }: Table): string {
  // Monospace has no styles, and a value that was struck out must not read as current.
  const cells = rows.map((row) =>
    row.map((cell) => wordsOf(cell.map(({ text, style }) => ({ text: style?.strike ? `~~${text}~~` : text })))),
  );
  const widths = align.map((_, at) => cells.reduce((most, row) => Math.max(most, row[at]?.length ?? 0), 0));
  const fits = widths.reduce((sum, width) => sum + width + 3, 0) <= WIDEST_TABLE;
  const pad = (cell: string, at: number) => cell[align[at] === "right" ? "padStart" : "padEnd"](widths[at] ?? 0);
  return cells.map((row) => (fits ? row.map(pad) : row).join(" │ ").trimEnd()).join("\n");
}

export function tableBlock({ rows, align }: Table): TableBlock {
  const cell = (spans: Span[]): TableBlock["rows"][number][number] =>
    spans.some(({ style, url }) => style || url)
      ? { type: "rich_text", elements: [section(...spans)] }
      : // Slack refuses an empty cell.
        { type: "raw_text", text: wordsOf(spans) || "\u00A0" };
  return {
    type: "table",
    rows: rows.map((row, index) => (index === 0 ? row.map(bold) : row).map(cell)),
    column_settings: align.map((side) => ({ align: side, is_wrapped: true })),
  };
}

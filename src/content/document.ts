// A description as people see it. Only markup is taken out: whatever has no faithful drawing stays as it was typed.

export interface Style {
  bold?: boolean;
  italic?: boolean;
  strike?: boolean;
  code?: boolean;
}

export interface Span {
  text: string;
  style?: Style;
  /** Set only where the text is the address itself, so that no label can disguise a link. */
  url?: string;
}

export type Change = "added" | "removed" | "heading" | "same";

export type Part =
  | { kind: "prose" | "heading"; spans: Span[] }
  /** One entry of a list. Without a number it has a bullet. */
  | { kind: "item"; spans: Span[]; depth: number; number?: number }
  | { kind: "code"; text: string }
  | Diff
  | Table;

export interface Diff {
  kind: "diff";
  text: string;
  /** One for each line of the whole diff. */
  changes: Change[];
  /** A count of its lines would mislead. */
  isUncounted?: boolean;
}

export interface Table {
  kind: "table";
  /** The first row is the header, and all have the same number of cells. */
  rows: Span[][][];
  align: ("left" | "center" | "right")[];
}

export const wordsOf = (spans: Span[]) => spans.map(({ text }) => text).join("");

export function textOf(part: Part): string {
  if (part.kind === "table") return part.rows.map((row) => row.map(wordsOf).join(" ")).join("\n");
  return "text" in part ? part.text : wordsOf(part.spans);
}

import { hash } from "node:crypto";

/** A text of up to this many characters is kept in the terms, and fits in a Slack form. A longer one is kept apart. */
export const LONGEST_IN_TERMS = 50_000;

export const isLong = (text: string) =>
  text.length > LONGEST_IN_TERMS && (text.length > 2 * LONGEST_IN_TERMS || [...text].length > LONGEST_IN_TERMS);

/** What the terms hold of a long text, so that only its readers pay for it. `ledger.whole` fetches the text. */
export interface Excerpt {
  /** These three are of the whole text. The length is in UTF-16 units. */
  sha256: string;
  length: number;
  characters: number;
  start: string;
  /** Its last few lines. */
  end: string;
  highlights: Highlight[];
}

/** The first few of `count` lines that a cut must not hide. */
export interface Highlight {
  kind: "plan" | "losses" | "files";
  lines: string[];
  count: number;
}

export const hashOf = (text: string | Excerpt) => (typeof text === "string" ? hash("sha256", text) : text.sha256);

/** The text to put in a form. A long one does not fit, which is why its loop cannot be editable. */
export const textToEdit = ({ description }: { description: string | Excerpt }) =>
  typeof description === "string" ? description : "";

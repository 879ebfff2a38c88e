import { rememberFor } from "../common/remember.js";
import { head, withCommas } from "../common/text.js";
import type { Terms } from "../loop/terms.js";
import { type Excerpt, type Highlight, hashOf, isLong } from "../loop/text.js";
import type { Part } from "./document.js";
import { highlightsOf } from "./highlights.js";
import { readDescription, readText } from "./read.js";

/** More than a card has room for, even with a terminal's colour codes. */
const KEPT = { start: 4000, end: 600 };

/** What the terms hold of a text: itself, or an excerpt if it is long. */
export function textForTerms(text: string): string | Excerpt {
  if (!isLong(text)) return text;
  const start = head(text, KEPT.start);
  const lineEnd = start.lastIndexOf("\n");
  return {
    sha256: hashOf(text),
    length: text.length,
    characters: text.length - (text.match(/[\u{10000}-\u{10FFFF}]/gu)?.length ?? 0),
    start: lineEnd > KEPT.start / 2 ? start.slice(0, lineEnd).trimEnd() : start,
    end: text.trimEnd().slice(-KEPT.end).split("\n").slice(1).join("\n"),
    highlights: highlightsOf(text),
  };
}

/** As much of the text as the terms hold. A diff's lines are not counted, where they are only its start. */
export const readStart = rememberFor((terms: Terms): Part[] => {
  const { description, format } = terms;
  if (typeof description === "string") return readDescription({ ...terms, description });
  return readText(description.start, format).map((part) =>
    part.kind === "diff" ? { ...part, isUncounted: true } : part,
  );
});

export const describeLength = ({ characters }: Excerpt) => `It has ${withCommas(characters)} characters in all.`;

const highlightsIn = rememberFor(({ description }: Terms) =>
  typeof description === "string" ? highlightsOf(description) : description.highlights,
);

const LABELS: Record<Highlight["kind"], (count: number) => string> = {
  plan: (count) => (count === 1 ? "The plan's totals:" : `The totals of ${withCommas(count)} plans:`),
  losses: (count) => `It destroys or replaces ${withCommas(count)}:`,
  files: (count) => `It changes ${withCommas(count)} file${count === 1 ? "" : "s"}:`,
};

/** Each list takes about `characters` at most, and counts the lines that it leaves out. */
export function readHighlights(terms: Terms, characters = Number.POSITIVE_INFINITY) {
  return highlightsIn(terms).map(({ kind, lines, count }) => {
    let left = characters;
    const shown = lines.filter((line, index) => {
      left -= line.length;
      return left >= 0 || index === 0;
    });
    const more = count > shown.length ? [`… and ${withCommas(count - shown.length)} more`] : [];
    return { label: LABELS[kind](count), text: [...shown, ...more].join("\n") };
  });
}

import { diffArrays } from "diff/lib/diff/array.js";
import { type Part, type Span, textOf } from "./document.js";
import { visible } from "./visible.js";

/** Scripts that put no spaces between words are compared by the character. */
const UNSPACED = String.raw`\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}。，、！？`;
const WORD = new RegExp(String.raw`\s+|[${UNSPACED}]\p{M}*|[^\s${UNSPACED}]+`, "gu");
/** Past this, a passage was rewritten, and reads better whole. */
const MOST_EDITS = 60;
/** How many words and spaces are kept on each side of a change. */
const AROUND = 12;

/**
 * A stored line diff as the words that changed: the old struck out, the new in bold. Lines that belong to code in
 * `description` stay lines, since their spaces matter.
 */
export function changedWords(diff: string, description: Part[]): Part[] {
  const code = new Set(description.flatMap((part) => ("text" in part ? textOf(part).split("\n") : [])));
  const isCode = (line = "") => line.slice(1).trim() !== "" && code.has(line.slice(1));
  const runs = visible(diff).matchAll(/(?<=^|\n)(?:( [^\n]*)\n)?((?:[-+][^\n]*(?:\n|$))+)(?=( [^\n]*)?)/g);
  return [...runs].map(([, above, run = "", below]): Part => {
    const lines = run.replace(/\n$/, "").split("\n");
    const side = (sign: string) => lines.filter((line) => line.startsWith(sign));
    const [removed, added] = [side("-"), side("+")];
    if ((added.length > 0 ? added : [above, below]).some(isCode)) return { kind: "code", text: lines.join("\n") };
    const words = (some: string[]) =>
      some
        .map((line) => line.slice(1) || "\n")
        .join("\n")
        .match(WORD) ?? [];
    return { kind: "prose", spans: compare(words(removed), words(added)) };
  });
}

function compare(before: string[], after: string[]): Span[] {
  const steps = diffArrays(before, after, { maxEditLength: MOST_EDITS });
  if (!steps) return marked(before.join(""), after.join(""));
  const spans: Span[] = [];
  let [old, fresh] = ["", ""];
  for (const [index, { value, added, removed }] of steps.entries()) {
    const text = value.join("");
    const [isFirst, isLast] = [index === 0, index === steps.length - 1];
    // Changes with next to nothing between them read as one.
    if (added || removed || (!isFirst && !isLast && text.length < 4)) {
      if (!added) old += text;
      if (!removed) fresh += text;
      continue;
    }
    spans.push(...marked(old, fresh), { text: nearChanges(value, isFirst ? 0 : AROUND, isLast ? 0 : AROUND) });
    [old, fresh] = ["", ""];
  }
  return [...spans, ...marked(old, fresh)];
}

const nearChanges = (words: string[], start: number, end: number) =>
  (words.length <= start + end + 4 ? words : [...words.slice(0, start), "…", ...words.slice(words.length - end)]).join(
    "",
  );

function marked(old: string, fresh: string): Span[] {
  // A change of spaces alone would be invisible.
  const seen = (text: string) => (text.trim() ? text : text.replace(/\n+/g, "⏎").replace(/\s/g, "␣"));
  return [
    { text: seen(old), style: { strike: true } },
    { text: old && fresh && (/\S\n/.test(old) ? "\n" : " ") },
    { text: seen(fresh), style: { bold: true } },
  ].filter(({ text }) => text !== "");
}

/** For plain mail, which has no styles. */
export function changesAsText(parts: Part[]): string {
  const word = ({ text, style }: Span) => (style ? `[${style.strike ? "removed" : "added"}: ${text}]` : text);
  return parts.map((part) => ("spans" in part ? part.spans.map(word).join("") : textOf(part))).join("\n");
}

import type { RichTextBlock, RichTextElement, RichTextQuote } from "@slack/types";
import { shorten } from "../../common/text.js";
import { visible } from "../../content/visible.js";
import { afterLabel, indented } from "../../form/form.js";
import type { Terms } from "../../loop/terms.js";
import { titleOf, valuesInWords } from "../../loop/values.js";
import { title } from "./text.js";

/** Texts shrink by a tenth at a time until they pass this, which leaves the 25 characters of the longest number. */
const SHORTEST = 28;

/** Every answer or value under its label. If they do not fit in `room` characters, the longest texts give way. */
export function labeledQuote(given: { label: string; words: string }[], room: number) {
  const rows = given.map(({ label, words }) => ({ label, words: indented(visible(words)) }));
  const lengths = rows.flatMap(({ label, words }) => [label.length, words.length]);
  let most = Math.max(...lengths);
  while (most > SHORTEST && lengths.reduce((sum, length) => sum + Math.min(length, most), 0) > room) {
    most = Math.floor(most * 0.9);
  }
  const elements = rows.flatMap(({ label, words }, index): RichTextElement[] => [
    { type: "text", text: shorten(label, most) + afterLabel(label).trim(), style: { bold: true } },
    { type: "text", text: ` ${shorten(words, most)}${index < rows.length - 1 ? "\n" : ""}` },
  ]);
  const quote: RichTextQuote = { type: "rich_text_quote", elements };
  return { quote, isCut: lengths.some((length) => length > most) };
}

/** A message may list ten loops, so each gets little room. */
const BRIEF = { values: 4, characters: 200 };

/** A loop's title and its first values as one block, for lists and notices. */
export function heading(terms: Terms): RichTextBlock {
  const block = title(titleOf(terms));
  const rows = valuesInWords(terms);
  if (rows.length === 0) return block;
  const { quote } = labeledQuote(rows.slice(0, BRIEF.values), BRIEF.characters);
  if (rows.length > BRIEF.values)
    quote.elements.push({ type: "text", text: `\n… and ${rows.length - BRIEF.values} more` });
  return { ...block, elements: [...block.elements, quote] };
}

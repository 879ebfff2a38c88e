import { oneLine, shorten } from "../common/text.js";
import { afterLabel, answersAsText, answersInWords, indented } from "../form/form.js";
import type { Terms } from "./terms.js";

// A request's values in words, for people who may read them. Nothing here may reach a route without a key.

type Valued = Pick<Terms, "fields" | "values">;

export const valuesInWords = ({ fields, values }: Valued) => (fields && values ? answersInWords(fields, values) : []);

/** A line for each value, or "" without any. */
export const valuesAsText = ({ fields, values }: Valued) => (fields && values ? answersAsText(fields, values) : "");

/** What people see a loop called. Without a name of its own, its first values tell it from its policy's others. */
export function titleOf({
  name,
  isUntitled,
  fields,
  values,
  call,
}: Valued & Pick<Terms, "name" | "isUntitled" | "call">): string {
  if (call) return call.title;
  if (!isUntitled || !fields) return name;
  // A bare "Yes" would say nothing, or the wrong thing.
  const questions = fields.questions.filter(({ kind }) => kind !== "boolean");
  const first = valuesInWords({ fields: { ...fields, questions }, values }).slice(0, 3);
  if (first.length === 0) return name;
  return `${shorten(name, 45)}: ${first.map(({ words }) => shorten(oneLine(words), 30)).join(" · ")}`;
}

/** A line for each value that differs between two versions, such as "Amount: 900 → 750". */
export function changedValues(before: Valued, after: Valued): string[] {
  const byLabel = (terms: Valued) => new Map(valuesInWords(terms).map(({ label, words }) => [label, words]));
  const [was, now] = [byLabel(before), byLabel(after)];
  const brief = (words = "(not given)") => indented(shorten(words, 100));
  return [...new Set([...now.keys(), ...was.keys()])]
    .filter((label) => was.get(label) !== now.get(label))
    .map((label) => `${shorten(label, 60)}${afterLabel(label)}${brief(was.get(label))} → ${brief(now.get(label))}`);
}

import { closest } from "fastest-levenshtein";
import { z } from "zod";
import type { Issue } from "../common/errors.js";
import { shorten, withCommas } from "../common/text.js";
import { invalid } from "./errors.js";

/** Zod options for a field whose every fault has the same remedy. */
export const expects = (what: string) => ({
  error: ({ input }: { input: unknown }) => (input === undefined ? `is required: send ${what}` : `must be ${what}`),
});

/** By spelling alone, `name` is nearer to `veto` than to `loop_name`. */
const nearestField = (key: string, known: string[]) =>
  known.find((field) => field.split("_").includes(key)) ?? closest(key, known);

/** An object that refuses unknown fields and suggests the nearest known one. */
export function knownFields<Shape extends z.ZodRawShape>(shape: Shape) {
  const known = Object.keys(shape);
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === "unrecognized_keys"
        ? issue.keys
            .slice(0, 20)
            .map((key) => nearestField(key.slice(0, 60).toLowerCase(), known))
            .join()
        : "must be a JSON object",
  });
}

/** Text whose limit counts characters as people do, not UTF-16 units. */
export function textUpTo(most: number, remedy?: string) {
  const limit = withCommas(most);
  return z
    .string(expects(`text of up to ${limit} characters`))
    .refine((text) => text.length <= most || (text.length <= 2 * most && [...text].length <= most), {
      error: `is too long: the limit is ${limit} characters${remedy ? `. ${remedy}` : ""}`,
    })
    .meta({ maxLength: most });
}

/** A string that `read` turns into its clean form, or refuses by returning undefined. */
export function readAs<Value>(what: string, read: (text: string) => Value | undefined) {
  return z.string(expects(what)).transform((text, context) => {
    const value = read(text);
    if (value !== undefined) return value;
    context.issues.push({ code: "custom", input: text, message: `must be ${what}, not "${shorten(text, 60)}"` });
    return z.NEVER;
  });
}

/** Parses `input`, or throws a LoopError that names each field and its remedy. */
export function validate<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const parsed = schema.safeParse(input);
  if (parsed.success) return parsed.data;
  // A mistyped name also makes the real field look missing, and the mistyping is the cause to show first.
  const unknown: Issue[] = [];
  const others: Issue[] = [];
  for (const issue of parsed.error.issues) {
    if (issue.code !== "unrecognized_keys") {
      others.push({ field: z.core.toDotPath(issue.path) || "The body", message: issue.message });
      continue;
    }
    issue.message.split(",").forEach((nearest, index) => {
      const field = [...issue.path, shorten(issue.keys[index] ?? "", 60)].join(".");
      unknown.push({ field, message: `is not a known field: the nearest is ${nearest}` });
    });
  }
  throw invalid([...unknown, ...others]);
}

/** One of these words, in any case and with stray spaces. */
export const wordAmong = <const Words extends readonly string[]>(words: Words, what: string) =>
  z.preprocess((word) => (typeof word === "string" ? word.trim().toLowerCase() : word), z.enum(words, expects(what)));

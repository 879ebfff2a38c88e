import { messageOf } from "./errors.js";
import { oneLine, shorten } from "./text.js";

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]|-?\d[\d.e+-]*/gi;

/** The strings, brackets and numbers of text that is known to be valid JSON. */
export function* tokensOf(json: string): Generator<string> {
  for (const [token] of json.matchAll(TOKEN)) yield token;
}

/** The first number, such as a 64-bit id, that parsing would change. */
export function inexactNumberIn(json: string): string | undefined {
  for (const token of tokensOf(json)) {
    if (!/^[-\d]/.test(token)) continue;
    const [, whole] = /^(-?\d{16,})(?:\.0+)?$/.exec(token) ?? [];
    if (!Number.isFinite(Number(token)) || (whole && String(Number(whole)) !== whole)) return token;
  }
  return undefined;
}

/** Like `JSON.parse`, but a whole number that it would round comes back as a bigint. */
export function parseExactly(json: string): unknown {
  const parsed: unknown = JSON.parse(json);
  if (!inexactNumberIn(json)) return parsed;
  // The global loads only when it is used, and a hook that skips a call has no other need of it.
  const mark = crypto.randomUUID();
  const marked = json.replace(TOKEN, (token) => {
    const [, whole] = /^(-?\d+)(?:\.0+)?$/.exec(token) ?? [];
    return whole && inexactNumberIn(token) ? `"${mark}${whole}"` : token;
  });
  return JSON.parse(marked, (_, part: unknown) =>
    typeof part === "string" && part.startsWith(mark) ? BigInt(part.slice(mark.length)) : part,
  );
}

/** JSON that does not depend on the order of keys. */
export function sortedJson(value: unknown): string {
  return JSON.stringify(value, (_, part: unknown) =>
    part && typeof part === "object" && !Array.isArray(part)
      ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1)))
      : typeof part === "bigint"
        ? { digits: String(part) }
        : part,
  );
}

/** The first field that a valid JSON object gives twice, of which parsing keeps only the last. */
export function repeatedFieldIn(json: string): string | undefined {
  const seen = new Set<string>();
  let depth = 0;
  for (const [token, text = "", colon] of json.matchAll(/("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}]/g)) {
    if (!text) depth += token === "{" ? 1 : -1;
    if (!colon || depth !== 1) continue;
    const name: string = JSON.parse(text);
    if (seen.has(name)) return name;
    seen.add(name);
  }
  return undefined;
}

const countFields = (json: string) =>
  [...json.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?/g)].filter(([, colon]) => colon).length;

/** What keeps a person's text from being a JSON object that a program reads as they do, if anything does. */
export function whyNotJsonObject(text: string): string | undefined {
  let parsed: string;
  try {
    parsed = JSON.stringify(JSON.parse(text.trim()));
  } catch (error) {
    const hint = /[“”]/.test(text) ? 'use straight quotes (") around names and text' : messageOf(error);
    return `is not valid JSON: ${shorten(oneLine(hint), 120)}`;
  }
  if (!parsed.startsWith("{")) return "must be a JSON object, in curly brackets";
  if (countFields(parsed) !== countFields(text)) return "gives a field twice: keep only one";
  const inexact = inexactNumberIn(text);
  if (inexact) return `has a number that JSON cannot hold exactly: put ${shorten(inexact, 30)} in quotes`;
  const mark = /⟨(?:hidden|U\+[\dA-F]{4,6})⟩/.exec(parsed);
  return mark ? `has ${mark[0]}, which only stands for something on a card: type the real value` : undefined;
}

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** One UTF-16 unit as JSON writes it with a backslash. */
export const asEscape = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;

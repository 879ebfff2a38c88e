import { LRUCache } from "lru-cache";
import { revealHidden } from "../common/text.js";
import type { Format, Link, Subject, WholeTerms } from "../loop/terms.js";
import { readDiff } from "./diff.js";
import type { Part } from "./document.js";
import { readMarkdown } from "./markdown.js";
import { literal, visible } from "./visible.js";

export function readText(source: string, format: Format): Part[] {
  if (format === "markdown") return readMarkdown(source);
  const text = visible(source);
  if (format === "diff") return [readDiff(text)];
  return format === "code" ? [{ kind: "code", text }] : [{ kind: "prose", spans: literal(text) }];
}

/** Sized in characters of source. A loop's terms never change, so an entry never goes stale. */
const readings = new LRUCache<string, Part[]>({ max: 500, maxSize: 1_000_000 });

/** A loop's description, read once for all its cards, pages and letters. Empty if it only repeats the name. */
export function readDescription({ id, name, description, format, values }: WholeTerms): Part[] {
  if (description === name && (format === "text" || values)) return [];
  const parts = readings.get(id) ?? readText(description, format);
  readings.set(id, parts, { size: description.length + 1 });
  return parts;
}

/** The host is the one that a browser would go to, in ASCII, whatever the label or the rest of the address suggests. */
export const readLink = ({ label, url }: Link) => ({ label: visible(label), url, host: new URL(url).host });

/** Exact, colour codes included, and on one line so that it cannot add a line of its own. */
export const subjectName = ({ name }: Subject) => revealHidden(name).replace(/[\n\u2028\u2029]/g, "⏎");

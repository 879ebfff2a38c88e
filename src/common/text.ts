export const plural = (count: number, noun: string) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** The first `most` items, then a count of the rest. */
export function listOf(items: string[], most: number): string {
  const shown = items.slice(0, most).join(", ");
  return items.length > most ? `${shown} and ${items.length - most} more` : shown;
}

/** A name as it is compared, however it was typed. */
export const foldName = (typed: string) => typed.trim().toLowerCase().normalize();

export const oneLine = (text: string) => text.replace(/\s+/g, " ").trim();

/** At most `most` UTF-16 units, never ending on half a character. */
export function head(text: string, most: number): string {
  return text.length <= most ? text : text.slice(0, most).replace(/[\uD800-\uDBFF]$/, "");
}

/** At most `most` UTF-16 units, with an ellipsis where text was cut. */
export const shorten = (text: string, most: number) => (text.length <= most ? text : `${head(text, most - 1)}…`);

// Controls and everything that Unicode lets a screen leave out. What real writing needs is matched first and kept: a
// regional flag's tags, a keycap, and one selector or joiner after an emoji or a letter of another script.
const HIDDEN = new RegExp(
  [
    /\u{1F3F4}[\u{E0061}-\u{E007A}]{4,6}\u{E007F}|\uFE0F\u20E3|\p{Script=Han}[\u{E0100}-\u{E011F}]/u,
    /[^\p{ASCII}\p{Default_Ignorable_Code_Point}\p{Cc}](?:[\uFE0E\uFE0F]\u200D?|\u200C|\u200D)/u,
    /([^\P{Cc}\t\n]|\p{Default_Ignorable_Code_Point})/u,
  ]
    .map((part) => part.source)
    .join("|"),
  "gu",
);

export const codeOf = (character: string) =>
  `⟨U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")}⟩`;

/** Spells out the characters that would let text read differently from what a program will act on. */
export function revealHidden(text: string): string {
  return text
    .toWellFormed()
    .replaceAll("\r\n", "\n")
    .replace(HIDDEN, (match, hidden?: string) => (hidden ? codeOf(hidden) : match));
}

/** "50,000". `toLocaleString` would load the locale data, which costs every start time and memory. */
export const withCommas = (count: number) => String(count).replace(/\B(?=(\d{3})+$)/g, ",");

/** "a, b and c". */
export const joinedWithAnd = (items: string[]) => new Intl.ListFormat("en-GB").format(items);

export const iso = (time: number) => new Date(time).toISOString();

/** "Thu, 24 Dec 2026 18:11 UTC", for a page or a letter, which cannot know its reader's zone. */
export const utcInWords = (time: number) => new Date(time).toUTCString().replace(/:\d\d GMT/, " UTC");

import { byteOrderOf, decodeText } from "../common/decode.js";

export interface Line {
  text: string;
  /** The encoding changes in the middle of it, so `text` is good only for finding names. */
  mixed: boolean;
}

const MARKS = { le: "\xff\xfe", be: "\xfe\xff" };
const WIDE_LINE = { le: /^(?:..)*?\n\0/s, be: /^(?:..)*?\0\n/s };

/**
 * Decodes a line at a time, because `>>` appends in its shell's encoding, whatever the file's is. In a line that is in
 * no known encoding, U+FFFD stands for the unreadable letters.
 */
export function linesOf(bytes: Buffer): Line[] {
  const lines: Line[] = [];
  let order: "le" | "be" | undefined;
  for (let rest = bytes.toString("latin1"); rest !== ""; ) {
    const narrow = /^[^\n]*\n?/.exec(rest)?.[0] ?? rest;
    // A line of UTF-16 that starts in another alphabet shows no zero at first, so it keeps the order of the last.
    const carried = rest.slice(0, narrow.length + 1).includes("\0") ? order : undefined;
    order = byteOrderOf(Buffer.from(rest.slice(0, 2), "latin1")) ?? carried;
    const stray = narrow.includes("\0") && rest[narrow.length] === "\0" ? "\0" : "";
    const raw = order ? (WIDE_LINE[order].exec(rest)?.[0] ?? rest) : narrow + stray;
    rest = rest.slice(raw.length);

    const line = Buffer.from(order && !raw.startsWith(MARKS[order]) ? MARKS[order] + raw : raw, "latin1");
    const mixed = order ? /[A-Z_]{4}=/.test(raw) : raw.includes("\0");
    const text = (mixed ? undefined : decodeText(line)) ?? line.toString().replace(/\0|^\uFFFD+/g, "");
    for (const part of text.replace(/\r?\n$/, "").split(/\r\n?|\n/)) lines.push({ text: part, mixed });
  }
  return lines;
}

import { stripVTControlCharacters } from "node:util";
import { asEscape } from "../common/json.js";
import { oneLine, revealHidden } from "../common/text.js";

export const EXIT = { accepted: 0, rejected: 1, canceled: 1, timed_out: 2, error: 3, pending: 4 } as const;

/** Users' text on one line, with nothing left that a terminal would obey or that could pass for a line of ours. */
export const printable = (text: string) => revealHidden(oneLine(stripVTControlCharacters(text)));

const UNSEEN = /(?![ \n])[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}\u2800]/gu;

/** JSON in which every character can be seen: the invisible ones are written as escapes. */
export function visibleJson(value: unknown): string {
  return JSON.stringify(value, null, 2).replace(UNSEEN, (character) => character.split("").map(asEscape).join(""));
}

/** A heading, then its details. */
export const paragraph = (lines: string[]) => lines.map(printable).join("\n  ");

export const printLines = (lines: string[]) => console.log(paragraph(lines));

/** Waits for the reader, so a slow one holds up the work. False if it cannot be written: `guardOutput` judges why. */
export const write = (text: string) => new Promise((resolve) => process.stdout.write(text, (error) => resolve(!error)));

export const ERASE_LINE = "\r\x1b[2K";

/**
 * A reader that left, such as `head`, changes no exit code: a crash would give 1, which means a rejection. Output that
 * is lost in another way, such as to a full disk, turns a success into `failureCode`.
 */
export function guardOutput(failureCode: number): void {
  let lost: string | undefined;
  process.stderr.on("error", () => {});
  process.stdout.on("error", ({ code }: NodeJS.ErrnoException) => {
    if (code !== "EPIPE" && code !== "ECONNRESET") lost = code;
  });
  process.on("exit", (code) => {
    if (!lost || code !== 0) return;
    console.error(`The output could not be written (${lost}).`);
    process.exitCode = failureCode;
  });
}

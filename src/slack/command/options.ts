import { parseDuration } from "../../common/duration.js";
import { parseName } from "../../loop/names.js";

export interface Options {
  /** Slack ids, emails and group handles. */
  people: string[];
  timeout?: number;
  approvals?: number | "all";
  /** Someone is named after the count, which may then be meant for them alone: "@ana and any @bo @cy". */
  countsEarly?: true;
  remindEvery?: number;
}

const FILLER = /^(and|&amp;|please|pls|thanks|[-–—+,;:.!?]+)$/i;
const APPROVALS =
  /\b(?:needs? |any )?(\d+) (?:approvals?|approvers?|of \d+(?: approvals)?)\b|\b(?:needs?|any|approvals) (\d+)\b(?!\.)|\b(any|all)(?:one)?\b/;
const COUNT_WORD = /approv|\b(of|needs?|any|all)(one)?\b/i;
const REMINDER = /\bremind(?:ers?)?(?: every)? (\d[\d.]* ?[a-z]+(?:\d+[a-z]+)?)/;

// Not split inside Slack's forms, whose labels may hold spaces. Mentions typed without a space between them are.
export const words = (line: string): string[] =>
  line.replace(/>([,;]?)<(?=[@!])/g, ">$1 <").match(/(?:<[^<>]*>|\S)+/g) ?? [];

export const isBroadcast = (word: string) =>
  /^(<!(here|channel|everyone)(\|[^>]*)?>|@(here|channel|everyone))[,;.]?$/i.test(word);

export function personIn(word: string): string | undefined {
  const bare = word.replace(/[,;:.!?]{1,5}$/, "");
  // Only what is plainly a mention or an address: "S3" and "UAT" in a title are not Slack ids.
  if (isBroadcast(word) || !/^<(@|!subteam\^|mailto:)|^[^<]*@/.test(bare)) return undefined;
  return parseName(bare)?.value;
}

export const peopleAmong = (all: string[]) => all.flatMap((word) => personIn(word) ?? []);

export const isAudience = (word: string) => personIn(word) !== undefined || isBroadcast(word);

/** Undefined unless every word is a person or part of an option, each option given once. */
export function readOptions(all: string[]): Options | undefined {
  const others = all.filter((word) => !isAudience(word) && !FILLER.test(word)).join(" ");
  if (others.length > 120) return undefined;
  // One spelling for "within 2 h", "--approvals=2" and "—remind 1d".
  let rest = others
    .toLowerCase()
    .replace(/(^|\s)(-{1,2}|[–—])(?=[a-z])|[=:,()]|[.!?]+(?=\s|$)/g, " ")
    .replace(/\s+/g, " ")
    .trim();
  const take = (pattern: RegExp) => {
    const match = pattern.exec(rest);
    if (match) rest = rest.replace(match[0], " ").trim();
    return match?.slice(1).find((group) => group !== undefined);
  };

  const options: Options = { people: peopleAmong(all) };
  const approvals = take(APPROVALS);
  if (approvals) options.approvals = approvals === "all" ? "all" : approvals === "any" ? 1 : Number(approvals);
  const countAt = all.findIndex((word) => !isAudience(word) && COUNT_WORD.test(word));
  if (approvals && options.people.length > 0 && countAt < all.findLastIndex(isAudience)) options.countsEarly = true;
  const reminder = take(REMINDER);
  if (reminder) options.remindEvery = parseDuration(reminder);
  if (rest) options.timeout = parseDuration(rest.replace(/^(within|deadline|timeout|in|for) /, ""));
  return Object.values(options).includes(undefined) ? undefined : options;
}

import { parseDuration } from "../loop/duration.js";
import { parseName } from "../loop/names.js";
import { plainText } from "./markup.js";

export interface Options {
  /** Slack ids, emails and group handles. */
  people: string[];
  timeout?: number;
  approvals?: number;
  remindEvery?: number;
}

export interface Ask extends Options {
  title: string;
  description: string;
  /** People mentioned inside the title. With no approver named, they may or may not have been meant as one. */
  mentioned: string[];
}

/** After one of these, a person or a duration belongs to the sentence: "Extend trial by 30d", "Give admin to @bo". */
const PREPOSITION = /^(by|for|to|of|from|with|at|in|on|after|before|every|than|about|over|under|past|last|next)$/i;
const FILLER = /^(and|&amp;|cc|please|pls|thanks|[-–—+,;:.!?]+)$/i;
const QUOTED = /^["“”„«'‘’](.+?)["“”»'‘’](?=\s|$)(?![^"“”»]*["“”»])/;
const MENTION = /<(?:@|!subteam\^|mailto:)[^<>]*>|(?<![\w<|])@[\w.-]+/g;
/** Options stand at the end, and no honest list of them is longer. It bounds the search. */
const MOST_OPTION_WORDS = 250;

/**
 * Reads `title people options`. Options count only where they run unbroken to the end of the line, so a title keeps
 * every word that is not plainly one of them.
 */
export function parseAsk(text: string, names?: ReadonlyMap<string, string>): Ask {
  const [first = "", ...more] = text
    .replaceAll("\uFEFF", "")
    .trim()
    .split(/\r\n|[\n\r\u2028\u2029]/);
  let head = readLine(first);
  // People also name the approvers after a description of several lines.
  const tail =
    more.length > 0 && head.options.people.length === 0 ? splitOptions(words(more.at(-1) ?? ""), 0) : undefined;
  if (tail && tail.options.people.length > 0) {
    more[more.length - 1] = tail.kept.join(" ");
    head = { ...head, options: { ...head.options, ...tail.options } };
  }
  const rest = more.join("\n").trim();
  // A bare duration could be the title's last word ("Raise the budget 5m"), so approvers also see the line as typed.
  const description = [head.isAmbiguous && first.trim(), rest].filter(Boolean).join("\n\n");
  return {
    ...head.options,
    title: plainText(head.title, names).trim(),
    description: plainText(description, names),
    mentioned: (`${head.isQuoted ? "" : head.title} ${rest}`.match(MENTION) ?? []).flatMap(
      (word) => personIn(word) ?? [],
    ),
  };
}

function readLine(line: string) {
  const all = words(line);
  const leading = all.findIndex((word) => !(/^<?[@!]/.test(word) && personIn(word)) && !FILLER.test(word));
  const named = all.slice(0, leading === -1 ? all.length : leading).some(personIn)
    ? all.splice(0, leading === -1 ? all.length : leading)
    : [];
  const people = named.flatMap((word) => personIn(word) ?? []);

  const [quoted, title] = QUOTED.exec(all.join(" ")) ?? [];
  const afterQuote = quoted && readOptions(words(all.join(" ").slice(quoted.length)));
  if (title && afterQuote)
    return {
      title,
      isQuoted: true,
      isAmbiguous: false,
      options: { ...afterQuote, people: [...people, ...afterQuote.people] },
    };

  const { kept, options, isAmbiguous } = splitOptions(all, 1);
  return {
    title: kept.join(" "),
    isQuoted: false,
    isAmbiguous,
    options: { ...options, people: [...people, ...options.people] },
  };
}

// Not split inside Slack's forms, whose labels may hold spaces. Mentions typed without a space between them are.
const words = (line: string): string[] => line.replace(/>([,;]?)<(?=[@!])/g, ">$1 <").match(/(?:<[^<>]*>|\S)+/g) ?? [];

function splitOptions(all: string[], atLeast: number): { kept: string[]; options: Options; isAmbiguous: boolean } {
  for (let start = Math.max(atLeast, all.length - MOST_OPTION_WORDS); start < all.length; start++) {
    const word = all[start] ?? "";
    const isBareDuration = /^\d[\d.]*[a-z][a-z\d]*$/i.test(word);
    const isPlainOption =
      /^(-{1,2}|[–—])?(within|deadline|timeout|remind\w*|approvals)\b/i.test(word) ||
      /^(needs? )?\d+ approv/i.test(all.slice(start, start + 3).join(" "));
    const canStart = isPlainOption || isBareDuration || isBroadcast(word) || personIn(word) !== undefined;
    if (!canStart || PREPOSITION.test(all[start - 1] ?? "")) continue;
    const options = readOptions(all.slice(start));
    if (!options) continue;
    const kept = all.slice(0, start);
    while (kept.length > 1 && /^(cc:?|[-–—])$/i.test(kept.at(-1) ?? "")) kept.pop();
    return { kept, options, isAmbiguous: personIn(word) === undefined || !/^<?[@!]/.test(word) };
  }
  return { kept: all, options: { people: [] }, isAmbiguous: false };
}

/** Undefined unless every word is part of an option, each given once. */
function readOptions(all: string[]): Options | undefined {
  const people = all.flatMap((word) => personIn(word) ?? []);
  // What is left, as one line: "within 2 h", "--approvals=2", "—remind 1d".
  let rest = all
    .map((word) => (personIn(word) || isBroadcast(word) || FILLER.test(word) ? "" : word))
    .join(" ")
    .toLowerCase()
    .replace(/(^|\s)(-{1,2}|[–—])(?=[a-z])|[=:,()]|[.!?]+(?=\s|$)/g, " ")
    .replace(/\s+/g, " ")
    .trim();
  if (rest.length > 120) return undefined;
  const take = (pattern: RegExp) => {
    const match = pattern.exec(rest);
    if (match) rest = rest.replace(match[0], " ").trim();
    return match?.slice(1).find((group) => group !== undefined);
  };
  const approvals = take(
    /\b(?:needs? |any )?(\d+) (?:approvals?|approvers?|of \d+(?: approvals)?)\b|\b(?:needs?|any|approvals) (\d+)\b(?!\.)|\b(any|all)(?:one)?\b/,
  );
  const remind = take(/\bremind(?:ers?)?(?: every)? (\d[\d.]* ?[a-z]+(?:\d+[a-z]+)?)/);
  const deadline = rest.replace(/^(within|deadline|timeout|in|for) /, "");
  const timeout = rest === "" ? undefined : parseDuration(deadline);
  const remindEvery = remind === undefined ? undefined : parseDuration(remind);
  if ((rest !== "" && timeout === undefined) || (remind !== undefined && remindEvery === undefined)) return undefined;
  const count =
    approvals === undefined || approvals === "all" ? undefined : approvals === "any" ? 1 : Number(approvals);
  return {
    people,
    ...(timeout !== undefined && { timeout }),
    ...(remindEvery !== undefined && { remindEvery }),
    ...(count !== undefined && { approvals: count }),
  };
}

const isBroadcast = (word: string) =>
  /^(<!(here|channel|everyone)(\|[^>]*)?>|@(here|channel|everyone))[,;.]?$/i.test(word);

function personIn(word: string): string | undefined {
  const bare = word.replace(/[,;:.!?]+$/, "");
  // Only what is plainly a mention or an address: "S3" and "UAT" in a title are not Slack ids.
  if (isBroadcast(word) || !/^<(@|!subteam\^|mailto:)|^[^<]*@/.test(bare)) return undefined;
  return parseName(bare)?.value;
}

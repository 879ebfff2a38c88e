import { plainText } from "../markup.js";
import { isBroadcast, type Options, personIn, readOptions, words } from "./options.js";

export interface Ask extends Options {
  title: string;
  description: string;
  approvals?: number;
  /**
   * Set when the text may mean other approvers, or more approvals, than were read from it. Such a request must be
   * confirmed in the form, since a guess could let the wrong person approve. `people` then has everyone mentioned.
   */
  doubt?: "people" | "approvals";
}

/** After one of these, a person or a duration belongs to the sentence: "Extend trial by 30d", "Give admin to @bo". */
const PREPOSITION =
  /^(by|for|to|of|from|with|at|in|on|after|before|every|than|about|over|under|past|last|next|cc:?|fyi:?)$/i;
const LABEL = /^\s*(approvers?|reviewers?):/i;
const QUOTED = /^["“”„«'‘’](.+?)["“”»'‘’](?=\s|$)(?![^"“”»]*["“”»])/;
const MENTION = /<(?:@|!subteam\^|mailto:)[^<>]*>|(?<![\w<|;])@[\w.-]+/g;
const COUNT =
  /\b(\d+|two|three|four|five|both|all)\s+(of\s+(\d|you|us)|approv|sign-?\s?off|review|people|votes)|\b(needs?|requires?)\s+(\d+|two|three)\W*$/im;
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
  const line = readLine(first);
  let { options } = line;
  // People also put the approvers on lines of their own, after the description.
  const tails: string[] = [];
  for (let tail = readTail(more.at(-1)); tail; tail = readTail(more.at(-1))) {
    options = { ...options, ...tail, people: [...tail.people, ...options.people] };
    tails.unshift(...more.splice(-1));
  }
  // Without a label, such a line may be what the request is about: "For the new hire:", then "@bo".
  const label = tails.findIndex((tail) => LABEL.test(tail));
  const unlabelled = label === -1 ? tails : tails.slice(0, label);
  const rest = [...more, ...unlabelled].join("\n").trim();

  const mentionsIn = (part: string) => (part.match(MENTION) ?? []).flatMap((word) => personIn(word) ?? []);
  const inTitle = line.isQuoted ? [] : mentionsIn(line.title);
  const isOpen = options.people.length === 0;
  // Beside named approvers, an address in the title or anyone in the description is only part of the story.
  const strays = isOpen ? [...inTitle, ...mentionsIn(rest)] : inTitle.filter((name) => !/.@/.test(name));
  const hintsAtCount =
    isOpen &&
    (options.approvals === "all" || (!options.approvals && COUNT.test(`${line.isQuoted ? "" : line.title}\n${rest}`)));
  const doubtsPeople =
    strays.length > 0 ||
    mentionsIn(unlabelled.join("\n")).length > 0 ||
    more.some((one) => LABEL.test(one)) ||
    (line.followsColon && line.options.people.length > 0);
  const doubtsCount =
    hintsAtCount || line.countsEarly || unlabelled.length > 0 || (line.followsColon && line.options.approvals);
  const doubt = doubtsPeople ? "people" : doubtsCount ? "approvals" : undefined;

  // A bare duration could be the title's last word ("Raise the budget 5m"), so approvers also see the line as typed.
  const description = [line.isAmbiguous && first.trim(), rest].filter(Boolean).join("\n\n");
  return {
    ...options,
    approvals: options.approvals === "all" ? undefined : options.approvals,
    people: [...new Set([...strays, ...options.people])],
    title: plainText(line.title, names).trim(),
    description: plainText(description, names),
    doubt,
  };
}

interface Line {
  title: string;
  options: Options;
  isQuoted?: boolean;
  /** Something other than a mention was cut from the end of the title. */
  isAmbiguous?: boolean;
  /** A number of approvals stood before the people, where it may be the subject: "Require 1 approval @ana @bo". */
  countsEarly?: boolean;
  /** The title ends in a colon, so what follows may be its subject: "New admin: @bo". */
  followsColon?: boolean;
}

const isMention = (word: string) => /^<?[@!]/.test(word) && personIn(word) !== undefined;

function readLine(text: string): Line {
  const all = words(text);
  // "@ana Publish the post" names an approver, but "@bo needs access" is a sentence about Bo.
  const start = all.findIndex((word) => !isMention(word));
  const leading =
    start === -1 || /^[\p{Lu}"“„«]/u.test(all[start] ?? "") ? all.splice(0, start === -1 ? all.length : start) : [];
  const line = readQuoted(all.join(" ")) ?? splitOptions(all);
  line.options.people.unshift(...leading.flatMap((word) => personIn(word) ?? []));
  return line;
}

function readQuoted(text: string): Line | undefined {
  const [quoted = "", title] = QUOTED.exec(text) ?? [];
  const options = title && readOptions(words(text.slice(quoted.length)));
  return title && options ? { title, options, isQuoted: true } : undefined;
}

function splitOptions(all: string[]): Line {
  for (let start = Math.max(1, all.length - MOST_OPTION_WORDS); start < all.length; start++) {
    const word = all[start] ?? "";
    const isCount = /^(needs? )?\d+ approv/i.test(all.slice(start, start + 3).join(" "));
    const isOption =
      isCount || /^\d[\d.]*[a-z][a-z\d]*$|^(-{1,2}|[–—])?(within|deadline|timeout|remind\w*|approvals)\b/i.test(word);
    if (!(isOption || isBroadcast(word) || personIn(word)) || PREPOSITION.test(all[start - 1] ?? "")) continue;
    const options = readOptions(all.slice(start));
    if (!options) continue;
    const title = all
      .slice(0, start)
      .join(" ")
      .replace(/ [-–—]$/, "");
    return {
      title,
      options,
      isAmbiguous: !isMention(word) && !isBroadcast(word),
      countsEarly: isCount && options.people.length > 0,
      followsColon: title.endsWith(":") && !LABEL.test(all[start - 1] ?? ""),
    };
  }
  return { title: all.join(" "), options: { people: [] } };
}

/** A line that holds only people and options, or a count. A lone "30d" or an address could be the description. */
function readTail(line: string | undefined): Options | undefined {
  const all = words(line?.replace(LABEL, "") ?? "");
  const options = all.length <= MOST_OPTION_WORDS ? readOptions(all) : undefined;
  const isLabelled = LABEL.test(line ?? "") && all.length > 0;
  return isLabelled || all.some(isMention) || /^\d+ approv/i.test(all.join(" ")) ? options : undefined;
}

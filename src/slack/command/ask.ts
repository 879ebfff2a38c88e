import { plainText } from "../markup.js";
import { type Doubt, doubtIn } from "./doubt.js";
import { isAudience, isBroadcast, type Options, peopleAmong, personIn, readOptions, words } from "./options.js";

export interface Ask extends Pick<Options, "people" | "timeout" | "remindEvery"> {
  title: string;
  description: string;
  approvals?: number;
  /** Set when the request must be confirmed in the form. `people` then has everyone mentioned. */
  doubt?: Doubt;
}

/** After one of these, a person or a duration belongs to the sentence: "Extend trial by 30d", "Give admin to @bo". */
const PREPOSITION =
  /^[(/]?(by|for|to|of|from|with|w\/|without|but|not|except|excluding|per|via|at|in|on|after|before|every|than|about|over|under|past|last|next|cc[:.]?|fyi:?)$/i;
/** What follows may be the title's subject: "New admin: @bo", "*Budget:* 5m". */
const POINTS_AHEAD = /(:|=|→|&gt;)[*_]?$/;
const LABEL = /^\s*(approvers?|reviewers?):/i;
const QUOTED = /^["“”„«'‘’](.+?)["“”»'‘’](?=\s|$)(?![^"“”»]*["“”»])/;
const MENTION = /<(?:@|!subteam\^|mailto:)[^<>]*>|(?<![\w<|;])@[\w.-]+/g;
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
  const parts = [line.options];
  // People also put the approvers on lines of their own, after the description.
  const tails: string[] = [];
  for (let tail = readTail(more.at(-1)); tail; tail = readTail(more.at(-1))) {
    parts.push(tail);
    tails.unshift(...more.splice(-1));
  }
  // Without a label, such a line may be what the request is about: "For the new hire:", then "@bo".
  const label = tails.findIndex((tail) => LABEL.test(tail));
  const unlabelled = label === -1 ? tails : tails.slice(0, label);
  const rest = [...more, ...unlabelled].join("\n").trim();
  const prose = `${line.isQuoted ? "" : line.title}\n${rest}`;
  const { approvals, timeout, remindEvery }: Options = Object.assign({}, ...parts);
  const named = parts.toReversed().flatMap((part) => part.people);
  const mentioned = peopleAmong(prose.match(MENTION) ?? []);
  const doubt = doubtIn({ parts, prose, mentioned, firstLine: line.doubt, endsUnlabelled: unlabelled.length > 0 });

  // A bare duration could be the title's last word ("Raise the budget 5m"), so approvers also see the line as typed.
  const description = [line.isAmbiguous && first.trim(), rest].filter(Boolean).join("\n\n");
  return {
    title: plainText(line.title, names).trim(),
    description: plainText(description, names),
    people: [...new Set([...mentioned, ...named])],
    // A form that is sent back unread must have the strictest reading, which is everyone.
    approvals: approvals === "all" || (doubt && named.length > 0) ? undefined : approvals,
    timeout,
    remindEvery,
    doubt,
  };
}

interface Line {
  title: string;
  options: Options;
  isQuoted?: boolean;
  /** Something other than a mention was cut from the end of the title. */
  isAmbiguous?: boolean;
  doubt?: Doubt;
}

const isMention = (word: string) => /^<?[@!]/.test(word) && personIn(word) !== undefined;

const subjectIn = ({ people, approvals }: Options) =>
  people.length > 0 ? "people" : approvals ? "approvals" : undefined;

function readLine(text: string): Line {
  const all = words(text);
  // "@ana Publish the post" names an approver, but "@bo needs access" is a sentence about Bo.
  const start = all.findIndex((word) => !isMention(word));
  const leading =
    start === -1 || /^[\p{Lu}"“„«]/u.test(all[start] ?? "") ? all.splice(0, start === -1 ? all.length : start) : [];
  const line = readQuoted(all.join(" ")) ?? splitOptions(all);
  // With people at both ends, the first may be the subject: "@bo AWS access @ana".
  if (leading.length > 0 && line.options.people.length > 0) line.doubt = "people";
  line.options.people.unshift(...peopleAmong(leading));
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
    const before = all[start - 1] ?? "";
    const isOption =
      /^(needs? )?\d+ approv/i.test(all.slice(start, start + 3).join(" ")) ||
      /^(-{1,2}|[–—])?(within|deadline|timeout|remind\w*|approvals)\b/i.test(word) ||
      (/^\d[\d.]*[a-z][a-z\d]*$/i.test(word) && !(start === all.length - 1 && POINTS_AHEAD.test(before)));
    if (!(isOption || isAudience(word)) || PREPOSITION.test(before)) continue;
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
      doubt: POINTS_AHEAD.test(title) ? subjectIn(options) : undefined,
    };
  }
  return { title: all.join(" "), options: { people: [] } };
}

/** A line that holds only people and options, or a count. A lone "30d" or an address could be the description. */
function readTail(line: string | undefined): Options | undefined {
  const all = words(line?.replace(LABEL, "") ?? "");
  const options = all.length <= MOST_OPTION_WORDS ? readOptions(all) : undefined;
  const isLabelled = LABEL.test(line ?? "") && all.some((word) => /\w/.test(word));
  return isLabelled || all.some(isMention) || /^\d+ approv/i.test(all.join(" ")) ? options : undefined;
}

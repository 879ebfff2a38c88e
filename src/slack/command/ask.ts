import { parseDuration } from "../../common/duration.js";
import { shorten } from "../../common/text.js";
import { SLACK_LIMITS } from "../blocks/text.js";
import { plainText } from "../markup.js";

interface Options {
  timeout?: number;
  approvals?: number;
  remindEvery?: number;
}

export interface Ask extends Options {
  title: string;
  description: string;
  /** The Slack ids of users and groups. */
  people: string[];
}

const PERSON = /<(?:@|!subteam\^)(\w+)(?:\|[^<>]*)?>/g;
const COMMAS = ",，、،";
const LEADING_COMMAS = new RegExp(`^[ :：${COMMAS}]+`);
const TRAILING_COMMAS = new RegExp(`[ ${COMMAS}]{1,9}$`);
/** Right-to-left keyboards add these unseen, and a card would spell each one out. */
const DIRECTION_MARKS = /[\u061C\u200E\u200F\u2066-\u2069]/g;
const PEOPLE = new RegExp(`${PERSON.source}(?:[ ${COMMAS}]*(?:and |&amp; )?${PERSON.source})*`, "g");
const TIME = String.raw`\d+(?:\.\d+)? ?(?:h[a-z]* \d+ ?m[a-z]*|[a-z]+(?:\d+[a-z]+)?)`;
const LAST_OPTION = new RegExp(
  String.raw`(?<=[ >，、。？]|\D,)(?:(any|[1-9]\d* approvals?)|remind (?:every )?(${TIME})|(?:within )?(${TIME}))[ ,.!。]*$`,
  "i",
);
const QUOTED = /^["“„«「]([^"“”„«»「」]+)["“”»」]$/;

/** Finds the people and the options by their shape. It knows no language, so the person checks the result. */
export function parseAsk(text: string, names?: ReadonlyMap<string, string>): Ask {
  const [top = "", ...more] = text.trim().split(/\r\n|[\n\r\u2028\u2029]/);
  const line = top.replace(DIRECTION_MARKS, "").replace(/\s+/g, " ").trim();
  const below = more.join("\n");
  // Someone in the description is only spoken of, unless nobody else is named.
  const people = peopleIn(peopleIn(line).length > 0 ? line : below);
  const { options, rest } = people.length > 0 ? takeOptions(line) : { options: {}, rest: line };
  // Options that run on from a word may be part of the sentence: "Extend the trial by 30d".
  const kept = withoutPeople(/[\p{L}\p{M}\p{N}] $/u.test(rest) ? line : rest.replace(TRAILING_COMMAS, ""));
  const whole = plainText(QUOTED.exec(kept)?.[1] ?? kept, names).trim();
  const title = shorten(whole, SLACK_LIMITS.header);
  // The approvers see every word, since "3 days" may have been the amount rather than the deadline.
  const asTyped = (title !== whole || lettersOf(kept) !== lettersOf(line)) && `As typed: ${plainText(line, names)}`;
  const body = plainText(below, names).replace(/^\n+/, "");
  const description = [asTyped, body].filter(Boolean).join("\n\n");
  // The first line may be only the address, as in a letter.
  const opening = shorten(body.trim().split("\n", 1).join("").trim(), SLACK_LIMITS.header);
  return { title: title || opening, description, people, ...options };
}

const peopleIn = (text: string) => [...new Set([...text.matchAll(PERSON)].map(([, id = ""]) => id))];

const lettersOf = (text: string) => text.replace(PERSON, "").replace(/&amp;|[^\p{L}\p{N}]/gu, "");

/** Reads options from the end of the line, until something is no option or repeats one. */
function takeOptions(line: string): { options: Options; rest: string } {
  const options: Options = {};
  for (let rest = line; ; ) {
    const [typed = "", count, reminder, deadline] = LAST_OPTION.exec(rest) ?? [];
    const key = count ? "approvals" : reminder ? "remindEvery" : "timeout";
    const value = count ? Number.parseInt(count, 10) || 1 : parseDuration(reminder ?? deadline ?? "");
    // "2M" is as likely millions or months as minutes.
    if (!value || key in options || /\d ?M(?![a-zA-Z])/.test(typed)) return { options, rest };
    options[key] = value;
    rest = rest.slice(0, -typed.length);
  }
}

/** People who stand together at either end are only an address. Anywhere else, the sentence needs them. */
function withoutPeople(text: string): string {
  const [run, second] = text.matchAll(PEOPLE);
  if (!run || second) return text;
  const before = text.slice(0, run.index);
  const after = text.slice(run.index + run[0].length);
  // What is joined to a name may belong to it: "@ana's", "@ana님".
  if (before === "" && !/^['’\p{L}]/u.test(after)) return after.replace(LEADING_COMMAS, "");
  if (!/^[ .!?。！？]*$/.test(after)) return text;
  return before.replace(TRAILING_COMMAS, "") + after.replace(/[ .。]/g, "");
}

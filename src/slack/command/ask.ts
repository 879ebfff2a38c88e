import { parseDuration } from "../../common/duration.js";
import { plainText } from "../markup.js";
import { countIn, hasOption, hintsAtApprovers, maySetCount, maySetDeadline, namedIn, standsAlone } from "./prose.js";

/** Why a command opens the form instead of posting. */
export type Doubt = "unlinked" | "open" | "leftover" | "title" | "stray";

interface Options {
  timeout?: number;
  approvals?: number;
  remindEvery?: number;
}

export interface Ask extends Options {
  title: string;
  description: string;
  /** Slack ids. With a doubt, everyone whom the text names, so also emails and `@handles`. */
  people: string[];
  doubt?: Doubt;
  /** The text speaks of who approves or how many, so "any one person in the channel" must not be the default. */
  restricted?: boolean;
}

const PERSON = String.raw`<(?:@|!subteam\^)(\w+)(?:\|[^<>]*)?>`;
const PEOPLE = new RegExp(`${PERSON}(?:,? ?(?:and |&amp; )?${PERSON})*`);
const TIME = String.raw`(\d+(?:\.\d+)? ?[a-z]+(?:\d+[a-z]+)?)`;
const OPTION = new RegExp(
  String.raw`,? (?:(any|[1-9]\d* approvals?)|remind (?:every )?${TIME}|(?:within )?${TIME})(?=,? |$)`,
  "giy",
);
const QUOTED = /^["“„«「]([^"“”„«»「」]+)["“”»」]$/;

/** Accepts `title people options` with nothing left over. Any other text comes back whole, with a doubt. */
export function parseAsk(text: string, names?: ReadonlyMap<string, string>): Ask {
  const [top = "", ...more] = text.trim().split(/\r\n|[\n\r\u2028\u2029]/);
  const line = top.replace(/\s+/g, " ").trim();
  const below = more.join("\n");
  const description = plainText(below, names).replace(/^\n+/, "");

  const { 0: linked = "", index = line.length } = PEOPLE.exec(line) ?? {};
  const before = line.slice(0, index);
  const quoted = QUOTED.exec(before.trim())?.[1]?.trim();
  const title = plainText(quoted ?? before, names).trim();
  const options = readOptions(line.slice(index + linked.length));
  const named = namedIn(text);
  const people = [...new Set(named.map(({ name }) => name))];
  const hasGroup = people.some((name) => name.startsWith("S"));

  const doubt = ((): Doubt | undefined => {
    if (named.some(({ isLinked }) => !isLinked)) return "unlinked";
    if (people.length === 0) return "open";
    if (!options) return "leftover";
    if (linked && !(quoted || (before.endsWith(" ") && standsAlone(title)))) return "title";
    const isBelow = namedIn(below).length > 0 || more.some((one) => readOptions(` ${one.trim()}`)?.approvals);
    if (isBelow || hasOption(title, description)) return "stray";
    // A default applies only where the free text has no room to say otherwise. Quotes say that a title is only a title.
    const unquoted = quoted ? "" : title;
    if (!options.timeout && maySetDeadline(unquoted, description)) return "stray";
    const isSeveral = hasGroup || people.length > 1;
    return isSeveral && !options.approvals && maySetCount(unquoted, description) ? "stray" : undefined;
  })();
  if (!doubt) return { title, description, people, ...options };

  // The strictest reading: everyone named approves, and a count can only ask for more than that.
  const count = countIn(plainText(text));
  const approvals = !hasGroup && count > Math.max(1, people.length) ? count : undefined;
  const isRead = (doubt === "stray" || doubt === "open") && !options?.approvals;
  return {
    ...(isRead ? { title, ...options } : { title: plainText(line, names) }),
    description,
    people,
    approvals,
    doubt,
    restricted: hintsAtApprovers(plainText(text)),
  };
}

/** Undefined unless the text is nothing but options, each given once. */
function readOptions(text: string): Options | undefined {
  const options: Options = {};
  let read = 0;
  for (const [whole, count, reminder, deadline] of text.matchAll(OPTION)) {
    const key = count ? "approvals" : reminder ? "remindEvery" : "timeout";
    const value = count ? Number.parseInt(count, 10) || 1 : parseDuration(reminder ?? deadline ?? "");
    // "2M" is as likely millions or months as minutes.
    if (!value || key in options || /\d ?M(?![a-zA-Z])/.test(whole)) return undefined;
    options[key] = value;
    read += whole.length;
  }
  return read === text.length ? options : undefined;
}

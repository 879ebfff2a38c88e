import type { Command } from "commander";
import type { LoopRequest } from "../client/types.js";
import { DAY, mayMeanMonths, parseDuration, SECOND } from "../common/duration.js";

export interface AskingFlags {
  policy?: string;
  to?: string[];
  require?: string[];
  channel?: string;
  timeout?: string;
  requiredApprovals?: string;
  requester?: string;
  requireReason?: boolean;
}

export const repeated = (value: string, earlier: string[] = []) => [...earlier, value];

/** The flags of every command that asks. */
export function withAskingFlags(command: Command, defaultTimeout: string): Command {
  return command
    .option("--policy <name>", "ask under one of the server's policies, which says who decides")
    .option("--to <people>", "emails, Slack user ids or @groups; repeat it or use commas", repeated)
    .option("--channel <channel>", "post one card here; without --to, any member may decide")
    .option("--timeout <duration>", `how long people have, such as 15m or "2 days" (default: ${defaultTimeout})`)
    .option(
      "--require <group>",
      'a group that must approve, such as "On call=@oncall count=2 stage=2"; repeat it',
      repeated,
    )
    .option("--required-approvals <count>", "accept once this many have (default: everyone)")
    .option("--requester <person>", "who is asking; they hear the outcome and may not decide")
    .option("--require-reason", "a rejection needs a comment");
}

/** The create fields that the flags shared by ask, hook and mcp stand for. */
export function termsOf(flags: AskingFlags): Partial<LoopRequest> & { participant_timeout?: number } {
  const { requiredApprovals: count } = flags;
  if (count !== undefined && !/^[1-9]\d*$/.test(count.trim())) {
    throw new Error(`--required-approvals must be a whole number from 1 up, not "${count}".`);
  }
  if (flags.channel?.trim() === "") throw new Error("--channel is empty: name a channel, or leave the flag out.");
  if (flags.policy?.trim() === "") throw new Error("--policy is empty: name a policy, or leave the flag out.");
  if (flags.policy && (flags.to || count)) {
    throw new Error(`--policy says who decides: leave out ${flags.to ? "--to" : "--required-approvals"}.`);
  }
  return {
    policy: flags.policy,
    participants: peopleIn("--to", flags.to),
    require: requirementsIn(flags.require),
    channel: flags.channel,
    participant_timeout: durationIn("--timeout", flags.timeout),
    required_approvals: count === undefined ? undefined : Number(count),
    requester: flags.requester,
    require_reason: flags.requireReason,
  };
}

export function requireApprovers({ to, channel, policy, require }: AskingFlags): void {
  if (!to && !channel && !policy && !require)
    throw new Error("Say who decides, with --to ana@example.com or --channel '#deploys', or name a --policy.");
}

export function peopleIn(flag: string, values: string[] | undefined): string[] | undefined {
  return values?.flatMap((value) => {
    // A comma inside quotes belongs to a pasted name, as in "Silva, Ana" <ana@example.com>.
    const names = value
      .replace(/"[^"@]*"\s*</g, "<")
      .trim()
      .split(/[,;][^\S\n]*\n?|\n/)
      .map((name) => name.trim());
    // An unset variable in a script must not drop an approver, or open the review to a whole channel.
    if (value.trim() === "") throw new Error(`${flag} is empty: name at least one person.`);
    if (names.includes(""))
      throw new Error(`${flag} has an empty name in its list: fill it in, or drop the separator.`);
    return names;
  });
}

export function durationIn(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const ms = parseDuration(text) ?? 0;
  if (ms < SECOND || ms > 366 * DAY) {
    throw new Error(`${flag} must be a duration from 1s to 366d, such as 90s, 15m or "2 days", not "${text}".`);
  }
  // Scripts rely on 15M being minutes, and a wait that is too short approves nothing.
  if (text.includes("M") && mayMeanMonths(text)) {
    console.error(`${flag} ${text} is read as minutes. For months, give the days, such as 180d.`);
  }
  return ms;
}

type Requirement = NonNullable<LoopRequest["require"]>[number];

const EXAMPLE = '--require "On call=@oncall count=2 stage=2"';

/** Each value is `NAME=PEOPLE`, then optionally `count=N` and `stage=N`; or JSON, which can also hold an escalation. */
function requirementsIn(values: string[] | undefined): Requirement[] | undefined {
  return values?.flatMap((value) => {
    if (/^\s*[[{]/.test(value)) return fromJson(value);
    const [, name, rest] = /^([^=]+)=(.*)$/s.exec(value.trim()) ?? [];
    if (!name || !rest) throw new Error(`--require needs a name and people, as in ${EXAMPLE}.`);
    const numbers: { count?: number; stage?: number } = {};
    const people = rest.replace(/[\s,;]+(count|stage)\s*=\s*(\d+)(?=[\s,;]|$)/gi, (_, word: string, number: string) => {
      const key = word.toLowerCase() === "count" ? "count" : "stage";
      if (key in numbers) throw new Error(`--require gives ${key} twice for ${name}.`);
      numbers[key] = Number(number);
      return "";
    });
    return { name, from: peopleIn("--require", [people]) ?? [], ...numbers };
  });
}

function fromJson(text: string): Requirement[] {
  try {
    return [JSON.parse(text)].flat();
  } catch {
    throw new Error(`--require is not valid JSON. A simple requirement needs none: ${EXAMPLE}.`);
  }
}

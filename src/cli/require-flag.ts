import type { LoopRequest } from "../client/types.js";
import { peopleIn } from "./flags.js";

type Requirement = NonNullable<LoopRequest["require"]>[number];

const EXAMPLE = '--require "On call=@oncall count=2 stage=2"';

/** Each value is `NAME=PEOPLE`, then optionally `count=N` and `stage=N`; or JSON, which can also hold an escalation. */
export function requirementsIn(values: string[] | undefined): Requirement[] | undefined {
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

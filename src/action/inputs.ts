import { closest } from "fastest-levenshtein";
import { parseSwitch } from "../common/switch.js";
import { shorten } from "../common/text.js";

export type Variables = Record<string, string | undefined>;

/** A flag of `ask`, as an input. The build lists them from the command itself. */
export interface FlagInput {
  name: string;
  /** Its name among the parsed flags. */
  key: string;
  kind: "text" | "lines" | "switch" | "negation";
}

/**
 * The runner passes an input that was left out as empty text, just like one whose variable is unset. The inputs that
 * a review depends on have this default, so that the two can be told apart.
 */
export const NOT_SET = "(not set)";
const WHO_DECIDES = ["to", "require", "policy", "required-approvals"];
/** What would follow if one of these were empty by mistake. */
const NEVER_EMPTY = {
  requester: "whoever asks could approve",
  "description-file": "people would not see the text",
  "subject-file": "the approval would not be bound to the file",
};
export const GUARDED = [...WHO_DECIDES, ...Object.keys(NEVER_EMPTY)];
const LISTS_OF_PEOPLE = ["to", "require", "escalate-to"];
/** What other tools, and our API, call `to`. No spelling leads from these to it. */
const MEANS_TO = /^(approver|reviewer|participant|assignee)s?$/;

export class Inputs {
  constructor(private readonly variables: Variables) {}

  /** As it was typed, or undefined if it is blank. */
  text(name: string): string | undefined {
    const text = this.#raw(name);
    return text?.trim() && !(GUARDED.includes(name) && text === NOT_SET) ? text : undefined;
  }

  boolean(name: string): boolean | undefined {
    const word = this.text(name)?.trim();
    if (word === undefined) return undefined;
    const value = parseSwitch(word);
    if (value !== undefined) return value;
    throw new Error(`--${name} must be true or false, not "${shorten(word, 60)}".`);
  }

  /** The runner only warns of an unknown input, and a review without its misspelt rule is a weaker one. */
  refuseUnknown(names: string[]): void {
    const faults = Object.keys(this.variables).flatMap((variable) => {
      if (!variable.startsWith("INPUT_") || names.some((name) => variable === variableOf(name))) return [];
      const typed = shorten(variable.slice("INPUT_".length).toLowerCase(), 60);
      const nearest = MEANS_TO.test(typed) ? "to" : closest(typed.replaceAll("_", "-"), names);
      return `\`${typed}\` is not an input: the nearest is --${nearest}.`;
    });
    if (faults.length > 0)
      throw new Error(`${faults.join(" ")} A variable named INPUT_… in \`env\` counts as an input too.`);
  }

  /** What `ask` would have parsed from its command line. */
  flags(list: FlagInput[]): Record<string, unknown> {
    this.#refuseAccidentalOpenReview();
    for (const [name, harm] of Object.entries(NEVER_EMPTY)) {
      if (this.#raw(name)?.trim() === "") throw new Error(`--${name} is empty, so ${harm}. Fill it in, or remove it.`);
    }
    const flags: Record<string, unknown> = {};
    for (const input of list) {
      const value = this.#valueOf(input);
      if (value === undefined) continue;
      if (input.key in flags && flags[input.key] !== value) {
        throw new Error(`--${input.name} and --${input.key} disagree: give one.`);
      }
      flags[input.key] = value;
    }
    return flags;
  }

  #raw(name: string): string | undefined {
    return this.variables[variableOf(name)];
  }

  #valueOf({ name, kind }: FlagInput): unknown {
    if (kind === "switch") return this.boolean(name);
    if (kind === "negation") return this.boolean(name) ? false : undefined;
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (kind === "lines") return linesOf(name, text);
    // Indentation is part of a diff or of code.
    return name === "description" ? text.trimEnd() : text.trim();
  }

  #refuseAccidentalOpenReview(): void {
    if (["to", "require", "policy"].some((name) => this.text(name))) return;
    const empty = WHO_DECIDES.find((name) => this.#raw(name)?.trim() === "");
    if (empty && this.text("channel")) {
      throw new Error(`--${empty} is empty, so any one member of the channel could approve. Fill it in, or remove it.`);
    }
  }
}

const variableOf = (name: string) => `INPUT_${name.toUpperCase()}`;

function linesOf(name: string, text: string): string[] {
  if (name === "require" && /^\s*(\[|\{\s*\n)/.test(text)) return [text];
  // A YAML block ends in one line break. Any other blank line may be a variable that is not set.
  const lines = text
    .replace(/\r?\n$/, "")
    .split("\n")
    .map((line) => line.trim());
  if (LISTS_OF_PEOPLE.includes(name) && lines.includes("")) {
    throw new Error(`--${name} has an empty line, which may be a missing approver: fill it in, or remove it.`);
  }
  return lines.filter(Boolean);
}

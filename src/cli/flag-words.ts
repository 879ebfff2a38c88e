import { LoopgateError } from "../client/error.js";
import { messageOf } from "../common/errors.js";

/** The flags that can set a field, where that is not simply the field's name with dashes. */
const FLAGS: Record<string, string[]> = {
  loop_description: ["description", "description-file"],
  participants: ["to"],
  participant_timeout: ["timeout"],
  "defaults.participant_timeout": ["timeout"],
  "escalation.after": ["escalate-after"],
  "escalation.to": ["escalate-to"],
  escalation: ["escalate-to"],
  choices: ["choice"],
  values: ["value"],
  links: ["link"],
  format: ["format", "markdown"],
  form: ["form", "question"],
  "subject.digest": ["digest", "subject-file"],
  subject: ["subject", "subject-file"],
  thread_ts: ["thread"],
};

export const camelCase = (name: string) => name.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());

/** The flag that a parsed option such as `maxAge` came from. */
export const flagOf = (option: string) => `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** The flag among `typed` that set a field such as `participants[0]`, if any did. */
export function flagFor(field: string, typed: object): string | undefined {
  const [root = "", ...inner] = field.replace(/\[\d+\]/g, "").split(".");
  const flags = FLAGS[`${root}.${inner[0]}`] ?? FLAGS[root] ?? [root.replaceAll("_", "-")];
  const flag = flags.find((name) => Reflect.get(typed, camelCase(name)) !== undefined);
  if (flag === "value" && inner.length > 0) return `--value ${inner.join(".")}`;
  // These hold JSON of the caller's own, in which the path says where to look.
  const path = (flag === "form" || flag === "require") && inner.length > 0 ? ` (${field})` : "";
  return flag && `--${flag}${path}`;
}

/** Whoever typed a command never saw the API, so a refusal names their flags. `typed` is the parsed flags. */
export function inFlagWords(error: unknown, typed: object): string {
  if (!(error instanceof LoopgateError) || !error.issues?.length) return messageOf(error);
  const nameOf = (field: string) => (field === "loop_name" ? "The title" : (flagFor(field, typed) ?? field));
  // Text in quotes is the caller's own, and stays as it is.
  const others = /"[^"]*"|\b(?:[a-z]+(?:_[a-z]+)+|[a-z]+(?=\[\d))(?:\[\d+\])?/g;
  return error.issues
    .slice(0, 5)
    .map(({ field, message }) => `${nameOf(field)} ${message.replace(others, (word) => flagFor(word, typed) ?? word)}.`)
    .join(" ");
}

/** Someone who takes part in a loop. At least one of the two is known. */
export interface Person {
  email: string | null;
  slackId: string | null;
}

/** How a request names people. A group's `value` is its id, or `@handle`. */
export interface Name {
  kind: "email" | "user" | "group";
  value: string;
}

const EMAIL =
  /^[\p{L}\p{M}\p{N}.!#$%&'*+/=?^_`{|}~-]{1,64}@(?:[\p{L}\p{N}](?:[\p{L}\p{M}\p{N}-]{0,62})\.)+[\p{L}\p{M}\p{N}-]{2,63}$/u;

/** Reads a name as people paste it: any letter case, stray spaces or quotes, `Ana <ana@example.com>`, `<@U123>`. */
export function parseName(typed: string): Name | undefined {
  // Some marks are invisible, and would let two different addresses look the same.
  if (typed.length > 400 || /(?=\p{M})\p{Default_Ignorable_Code_Point}/u.test(typed)) return undefined;
  const text = typed
    .replace(/[\u200B\u2060\uFEFF]/g, "")
    .trim()
    .replace(/^["'“”‘’„](.*)["'“”‘’]$/, "$1")
    .replace(/^[^<>@]*<(?:@|!subteam\^)?([^<>|]+)(?:\|[^<>]*)?>$/, "$1")
    .replace(/^mailto:/i, "")
    .replaceAll("’", "'")
    .trim();
  if (text.length <= 254 && EMAIL.test(text)) return { kind: "email", value: text.toLowerCase().normalize() };
  if (/^@[\p{L}\p{M}\p{N}._-]{1,80}$/u.test(text)) return { kind: "group", value: text.toLowerCase() };
  const id = slackIdIn(text, "UWS");
  if (id) return { kind: id.startsWith("S") ? "group" : "user", value: id };
  return undefined;
}

/** A channel's id, or `#name`. */
export function parseChannel(typed: string): string | undefined {
  const text = typed.trim().replace(/^<#(\w+)(?:\|[^<>]*)?>$/, "$1");
  if (/^[CGD][A-Z0-9]{1,20}$/.test(text) || /^[cg]\d[a-z0-9]{7,19}$/.test(text)) return text.toUpperCase();
  const [, name] = /^#?([\p{L}\p{M}\p{N}._-]{1,80})$/u.exec(text) ?? [];
  return name && `#${name.toLowerCase()}`;
}

// Without a digit, lower-case text such as "sam" is far more likely a first name than an id.
function slackIdIn(text: string, prefixes: string): string | undefined {
  const id = text.toUpperCase();
  const looksLikeId = /^[A-Z][A-Z0-9]{1,20}$/.test(id) && (text === id || /\d/.test(id));
  return looksLikeId && prefixes.includes(id.charAt(0)) ? id : undefined;
}

export const labelOf = (person: Person) => person.email ?? person.slackId ?? "someone";

export const namesOf = (person: Person) => [person.email, person.slackId].filter((name) => name !== null);

export const samePerson = (a: Person, b: Person) =>
  (a.email !== null && a.email === b.email) || (a.slackId !== null && a.slackId === b.slackId);

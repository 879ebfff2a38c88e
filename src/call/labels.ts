import type { Span } from "./private-keys.js";

// Secrets of no known shape, told by what they are called. See secrets.ts for what may be hidden at all.

/** Whatever has one of these names is a secret. */
const PASSWORD =
  "pass(?:word|wd|phrase)|(?<![a-z])pass|(?<=[_-])pwd|api[_-]?key|(?:client|app)[_-]?secret|secret[_-]?key";
/** These may also be the name of one, so the value must look random. */
const TOKEN = "(?<!(?:page|next|continuation)[_-]?)token|secret|access[_-]?key|authorization";
const IS_PASSWORD = new RegExp(`(?:${PASSWORD})$`, "i");
const IS_TOKEN = new RegExp(`(?:${TOKEN})$`, "i");

/** Nothing that ends a word for a shell, and no slash, so it is no path. */
const VALUE = String.raw`(?<value>[\w.~%+!^@*][\w.~%+=!^@#*-]{0,399})`;
const END = String.raw`(?=(?:\\?["']){0,2}(?:[\s;&|,)}]|$))`;
const QUOTE = String.raw`(?:\\?["'])?`;

/** `NAME=…`, `--name …`, `name: …` and `"name": "…"`. */
const NAMED = new RegExp(
  String.raw`(?<![\w>/-])(?<name>[\w-]{1,80})${QUOTE}(?<sign> ?[=:] ?| )(?<quote>${QUOTE})${VALUE}${END}`,
  "dy",
);
const WORD = /[\w-]+/g;

/** Places where only a password can stand. */
const PLACES = [
  String.raw`\b(?:mysql|mariadb)[\w-]{0,10} (?:.{0,300} )?-p`,
  String.raw`\b(?:sshpass|(?:docker|podman|az) login(?: .{0,300})?|mongo\w{0,8}(?: .{0,300})?) -p ?`,
  String.raw`\bredis-cli (?:.{0,300} )?-a `,
  String.raw`\bcurl (?:[^]{0,1000}\s)?(?:-[sSLfk]{0,4}u ?|--user[ =])["']?[\w.@+-]{0,100}:`,
  String.raw`\b(?:IDENTIFIED BY|PASSWORD|identified by|with password) (?=')`,
].map((place) => new RegExp(`${place}["']?${VALUE}${END}`, "dg"));
const HEADER = new RegExp(
  String.raw`\s(?:-[a-zA-Z]{0,9}H|--header)[ =]?(["'])authorization: ?(?:bearer|basic|token) (?<value>[\w.+-]{8,400}={0,2})\1${END}`,
  "dgi",
);

const looksRandom = (value: string) =>
  /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i.test(value) ||
  (!value.startsWith("0x") &&
    (value.match(/[a-z\d]{8,}/gi) ?? []).some((run) => /\d/.test(run) && /[a-z]\d+[a-z]|\d[a-z]+\d|\d{3}/i.test(run)));

export const isPasswordName = (name: string) => IS_PASSWORD.test(name.slice(-40));

/** The secret in an argument such as `password`. No shell reads it, so it may hold any character. */
export function secretArgument(name: string, text: string): Span | undefined {
  if (!/^.{1,400}$/.test(text) || text.includes("⟨hidden⟩") || text.trim() === "") return undefined;
  if (isPasswordName(name)) return [0, text.length];
  const start = /^(?:bearer|basic|token) /i.exec(text)?.[0].length ?? 0;
  const value = text.slice(start);
  return IS_TOKEN.test(name.slice(-40)) && !/\s/.test(value) && looksRandom(value) ? [start, text.length] : undefined;
}

/** The variables that a text reads, other than to pass them as a secret. One may be run, or used as a target. */
export function variablesReadIn(text: string): Set<string | undefined> {
  const rest = text.replace(/(?:Bearer |--password[= ]"?)\$\{?\w+\}?(?=["\s]|$)/g, "");
  return new Set(Array.from(rest.matchAll(/(?:\$\{?!?|printenv +)(\w+)/g), ([, name]) => name));
}

/** The secrets in one statement. */
export function* labelledIn(statement: string, isCommand: boolean, read: Set<string | undefined>): Generator<Span> {
  for (const pattern of [...PLACES, HEADER]) {
    for (const { indices } of statement.matchAll(pattern)) if (indices?.groups?.value) yield indices.groups.value;
  }
  for (const { 0: word, index } of statement.matchAll(WORD)) {
    const isPassword = isPasswordName(word);
    if (!isPassword && !IS_TOKEN.test(word.slice(-40))) continue;
    NAMED.lastIndex = index;
    const found = NAMED.exec(statement);
    const span = found?.indices?.groups?.value;
    const { name = "", sign = "", quote = "", value = "" } = found?.groups ?? {};
    if (!span || read.has(name) || /^--(?:no|ask|skip)-/.test(name)) continue;
    const isFlag = name.startsWith("--");
    if (sign === " " && !isFlag) continue;
    const isRandom = looksRandom(value) && !value.includes(".");
    if (!isPassword && !isRandom) continue;
    // In `curl -H api-key: WORD`, the word is a host.
    const isLoose = isCommand && sign !== "=" && !isFlag && !quote;
    if (
      isLoose &&
      (value.includes(".") || !(/^[\s-]*$/.test(statement.slice(0, index)) || /["']/.test(statement[span[1]] ?? "")))
    )
      continue;
    // In a program, `password: string` and `password = user.password` hold no secret.
    const isAssigned = isFlag || (sign === "=" && (isCommand || name === name.toUpperCase()));
    const mayBeCode = !quote && !isAssigned && /^!?[a-z_][a-z_.]*!?$|\.[a-z_]|^\d{1,3}$/i.test(value);
    if (!mayBeCode) yield span;
  }
}

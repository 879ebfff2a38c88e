import { type Line, linesOf } from "./lines.js";
import { NAMES, nameMeant } from "./names.js";

export interface Entry {
  line: number;
  value: string;
  /** Why the value cannot be used, and the remedy, worded to follow the setting's name. */
  fault?: string;
}

/** What the shells put before a name. */
const PREFIX = /^(?:(?:export|set|env|declare -x)\s+|\$env:)/i;
/** A # starts a comment only after a space or a closing quote: Node's own parser would cut a secret short at one. */
const SETTING = /^([\w.-]+)\s*=(?:\s*("[^"]*"|'[^']*')\s*(?:#.*)?|(.*?)(?:\s+#.*)?)$/s;
const MENTION = new RegExp(`(?<![\\w{$])(${NAMES.join("|")})(?=["']?\\s*[=:])`, "g");
const QUOTES = `"'“”‘’„`;

/** Never throws, since the file may be another program's too. Warnings repeat no value. */
export function parseDotEnv(bytes: Buffer) {
  const entries = new Map<string, Entry>();
  const warnings: { line: number; text: string }[] = [];
  const lines = linesOf(bytes);

  for (let index = 0; index < lines.length; index++) {
    const line = index + 1;
    const warn = (text: string) => warnings.push({ line, text });
    const refuse = (name: string, fault: string) => entries.set(name, { line, value: "", fault });
    const { text: first = "", mixed } = lines[index] ?? {};
    if (mixed) {
      for (const name of NAMES.filter((name) => first.includes(`${name}=`))) {
        refuse(name, "is on a line that mixes two encodings: put it on a line of its own, and save the file as UTF-8.");
      }
      continue;
    }
    const start = withoutPrefix(first);
    if (start === "" || /^(#|;|\/\/|rem\s|::)/i.test(start)) continue;
    const more = restOfQuotedValue(start, lines, index);
    index += more.length;
    const text = [start, ...more].join("\n").trim();

    const [, typed, quoted, plain] = SETTING.exec(text) ?? [];
    const name = (typed ?? /^(?:setx |setenv |[^\p{L}]*)([\p{L}\d_-]+)/u.exec(text)?.[1] ?? "").toUpperCase();
    const value = (quoted ?? plain ?? "").trim();
    const ours = NAMES.includes(name);
    const earlier = entries.get(name);
    if (typed) {
      entries.set(name, { line, value, fault: faultIn(value) });
      if (ours && earlier && (earlier.fault || earlier.value !== value)) {
        warn(`${name} is also set on line ${earlier.line}, which is ignored. Remove one of the two.`);
      }
    } else if (ours) {
      const remedy = `is not written as a setting: write ${name}=value, or put # before the line.`;
      // A lower-case "port" or "host" may be prose, and a bare name tells Docker to pass the variable on.
      if (text !== name && (text.includes(name) || name.includes("_"))) refuse(name, remedy);
      else warn(`${name} ${remedy}`);
    }
    if (ours) continue;

    const meant = nameMeant(/^[^=:]*/.exec(text)?.[0] ?? "") ?? nameMeant(name);
    const inside = text.replace(/\s#.*/g, "").match(MENTION)?.[0];
    if (meant) warn(`This line is ignored. If it is meant for Loopgate, the name is ${meant}.`);
    else if (inside) warn(`${inside} is ignored here. If it is meant for Loopgate, start a line with ${inside}=.`);
    else if (name.startsWith("LOOPGATE_"))
      warn("Loopgate has no setting of this name: see .env.example for the names.");
  }
  return { entries, warnings };
}

function withoutPrefix(line: string): string {
  // Copying from a web page brings characters that take no space.
  const text = line.replace(/[\u200B\u2060\uFEFF]/g, "").trim();
  return /^set\s+"(\w+=.*)"$/i.exec(text)?.[1] ?? text.replace(PREFIX, "");
}

/** The further lines of a value such as a PEM key. A stray quote has no such end, and so swallows nothing. */
function restOfQuotedValue(start: string, lines: Line[], index: number): string[] {
  const quote = /^\w+\s*=\s*(["'])(?:\\.|(?!\1)[^\\])*$/.exec(start)?.[1];
  if (!quote) return [];
  const after = lines.slice(index + 1).map(({ text }) => text);
  const pieces = (text = "") => text.replace(/\\./g, "").split(quote);
  const last = after.findIndex((text) => pieces(text).length > 1);
  const [inside = "", ...tail] = pieces(after[last]);
  const closes = tail.length === 1 && /^\s*(#.*)?$/.test(tail[0] ?? "") && !/^\s*(#|[A-Z_]+=[^=])/.test(inside);
  return closes ? after.slice(0, last + 1) : [];
}

function faultIn(value: string): string | undefined {
  if (!value || !QUOTES.includes(value.charAt(0))) {
    const second = /[\s;]([A-Z_]+)=/.exec(value)?.[1] ?? "";
    return NAMES.includes(second) ? `shares its line with ${second}: give each a line of its own.` : undefined;
  }
  // A sender may be "Name" <address>.
  if ((value.length > 1 && QUOTES.includes(value.slice(-1))) || /^.[^"'”]*["'”]\s*<.*>$/.test(value)) return undefined;
  return "has a quote that is not closed at the end of the value: put the whole value in one pair of quotes, or none.";
}

import { inexactNumberIn, parseExactly, repeatedFieldIn, tokensOf } from "../common/json.js";
import { Refusal } from "./envelope.js";

export const MOST_BYTES = 512 * 1024;
/** The longest text fits even if it is all emoji, which JSON may write in 12 bytes each. */
export const MOST_CREATE_BYTES = 5 * 1024 * 1024;
const MOST_DEPTH = 64;

/** A page's form, as opposed to JSON. */
export class PageForm extends URLSearchParams {}

const refuse = (message: string) => new Refusal("invalid_request", message);

/** Reads JSON whatever the content type says, since `curl -d` and a bare `fetch` both mislabel it. */
export function parseBody(bytes: Buffer, contentType = ""): unknown {
  const encoding = bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8";
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw refuse("The body is not valid UTF-8. Save or send it as UTF-8.");
  }
  if (text.trim() === "") return undefined;
  if (contentType.startsWith("application/x-www-form-urlencoded") && /^\w+=/.test(text)) return new PageForm(text);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    const position = /position \d+/.exec(String(error));
    const hint = /[“”]\s*:/.test(text) ? " It has curly quotes where JSON needs straight ones." : "";
    throw refuse(`The body is not valid JSON${position ? ` (at ${position})` : ""}.${hint}`);
  }
  checkDepth(text);
  const large = inexactNumberIn(text);
  if (large) value = withExactCall(text, large);
  // A field that was added to the end of a body must not quietly undo its policy.
  const repeated = Object.hasOwn(Object(value), "policy") ? repeatedFieldIn(text) : undefined;
  if (repeated !== undefined) throw refuse(`The body gives "${repeated.slice(0, 60)}" twice. Send each field once.`);
  return value;
}

/** A tool's arguments are not the caller's to change, so they may hold any whole number. Nothing else may. */
function withExactCall(json: string, large: string): unknown {
  const body = parseExactly(json);
  const { call, ...rest } = Object(body);
  const isInexact = (part: unknown): boolean =>
    typeof part === "object" && part !== null
      ? Object.values(part).some(isInexact)
      : typeof part === "bigint" || (typeof part === "number" && !Number.isFinite(part));
  if (call?.input && !isInexact([rest, { ...call, input: null }])) return body;
  throw refuse(
    `${call ? "A number" : `The number ${large.slice(0, 40)}`} is too large to be kept exactly. Send it as a string.`,
  );
}

/** `json` is known to be valid. */
function checkDepth(json: string): void {
  let depth = 0;
  for (const token of tokensOf(json)) {
    if (token === "[" || token === "{") depth++;
    else if (token === "]" || token === "}") depth--;
    if (depth > MOST_DEPTH) throw refuse(`The body is nested too deeply: the limit is ${MOST_DEPTH} levels.`);
  }
}

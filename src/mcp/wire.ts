import { randomUUID } from "node:crypto";
import type { Readable } from "node:stream";
import { asEscape, isObject, parseExactly } from "../common/json.js";

// Two JSON parsers can read one line differently. So the gate never forwards a client's bytes: it writes out afresh
// what it has read, in a form that leaves nothing to interpret.

export type Message = Record<string, unknown>;

export const TOOL_CALL = "tools/call";

/** Only a line feed ends a message. `readline` would also split at a carriage return, which JSON takes for a space. */
export async function* linesOf(stream: Readable): AsyncGenerator<string> {
  let rest = "";
  for await (const chunk of stream.setEncoding("utf8") as AsyncIterable<string>) {
    const [first = "", ...others] = chunk.split("\n");
    const lines = [rest + first, ...others];
    rest = lines.pop() ?? "";
    yield* lines;
  }
  if (rest) yield rest;
}

/** Undefined if the line is not JSON. */
export function parseLine(line: string): unknown {
  try {
    return parseExactly(line.trim());
  } catch {
    return undefined;
  }
}

/** JSON with every digit of a large number, and nothing that any reader takes for the end of a line. */
export function jsonOf(value: unknown): string {
  const mark = randomUUID();
  const json = JSON.stringify(value ?? null, (_, part: unknown) => {
    if (typeof part === "number" && !Number.isFinite(part)) throw new Error("it has a number that is too large");
    return typeof part === "bigint" ? `${mark}${part}` : part;
  });
  return json.replace(new RegExp(`"${mark}(-?\\d+)"`, "g"), "$1").replace(/[\u0085\u2028\u2029]/g, asEscape);
}

export const objectIn = (value: unknown): Message => (isObject(value) ? value : {});

export const isId = (id: unknown) => typeof id === "string" || typeof id === "bigint" || Number.isFinite(id);

/** A name as the most forgiving server might read it. */
export const loosely = (name: string) => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");

// Some parsers take "Method" for "method", so a member that is not listed could override one that is.
const MEMBERS = ["jsonrpc", "id", "method", "params", "result", "error"];
const CALL_MEMBERS = ["name", "arguments", "_meta", "task", "inputResponses", "requestState"];

/** Why a server might not read a client's message as the gate does, if so. */
export function whyUnclear(message: unknown): string | undefined {
  if (!isObject(message)) return "it is not a JSON-RPC message";
  const { method = "", params } = message;
  if (typeof method !== "string") return "its method is not text";
  const isCall = loosely(method) === loosely(TOOL_CALL);
  if (isCall && method !== TOOL_CALL) return `its method must be spelled ${TOOL_CALL}`;
  if (isCall && typeof objectIn(params).name !== "string") return "it names no tool";
  const unknown =
    Object.keys(message).find((name) => !MEMBERS.includes(name)) ??
    Object.keys(isCall ? objectIn(params) : {}).find((name) => !CALL_MEMBERS.includes(name));
  return unknown === undefined ? undefined : `it has the unknown member ${jsonOf(unknown)}`;
}

export const PARSE_ERROR = -32700;
const INVALID_REQUEST = -32600;

export const errorReply = (id: unknown, message: string, code = INVALID_REQUEST): Message => ({
  jsonrpc: "2.0",
  id: isId(id) ? id : null,
  error: { code, message },
});

/** A tool's own kind of error, which clients show to the model. A call that asked for a task cannot take one. */
export function toolError({ id, params }: Message, text: string): Message {
  if (objectIn(params).task) return errorReply(id, text);
  return { jsonrpc: "2.0", id, result: { resultType: "complete", content: [{ type: "text", text }], isError: true } };
}

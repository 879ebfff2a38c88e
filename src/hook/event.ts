import type { Call } from "../call/shape.js";
import { isObject, parseExactly } from "../common/json.js";
import type { HookEvent, Host } from "./host.js";

export function parseEvent(text: string): HookEvent {
  try {
    const event = parseExactly(text);
    if (isObject(event)) return event;
  } catch {
    // The parser's own message would quote the input, which may hold a secret.
  }
  throw new Error("Standard input is not a hook event in JSON.");
}

/** A string, which may be cut off, with the colon that makes it a name; or a bracket. */
const TOKEN = /"([^"\\]*(?:\\.[^"\\]*)*)"?(\s*:)?|[{}[\]]/gs;

/**
 * As much of an event as tells who sent it, even if it is broken or unfinished: a deny in the wrong shape is ignored.
 * Only the outermost fields count, since the model writes the ones inside.
 */
export function skimEvent(text: string): HookEvent {
  try {
    return parseEvent(text);
  } catch {
    const fields: [name: string, value?: string][] = [];
    let depth = 0;
    for (const [token, words, colon] of text.matchAll(TOKEN)) {
      if (words === undefined) depth += "{[".includes(token) ? 1 : -1;
      else if (depth === 1 && colon) fields.push([words]);
      else if (depth === 1) fields.at(-1)?.push(words);
    }
    return Object.fromEntries(fields);
  }
}

interface PendingCall {
  call: Call;
  /** What tells this call from an identical one, if the event says. */
  identity?: [sessionId: string, toolUseId: string, turnId: unknown];
}

export function callIn(host: Host, sent: HookEvent): PendingCall {
  const event = host.translate?.(sent) ?? sent;
  const { tool_name: tool, tool_input: input, agent_type } = event;
  if (typeof tool !== "string" || tool.trim() === "" || !isObject(input)) {
    throw new Error("The event needs a tool_name and a tool_input object.");
  }
  const [session, use, cwd] = [event.session_id, event.tool_use_id, event.cwd].map((one) =>
    typeof one === "string" && one !== "" ? one : undefined,
  );
  return {
    call: { agent: host.name, tool, input, session, cwd, ...(agent_type !== undefined && { context: { agent_type } }) },
    // The model chooses the call's id, and some start again from the same one in each turn.
    identity: session && use ? [session, use, event.turn_id] : undefined,
  };
}

import { isObject } from "../client/replies.js";
import { oneLine, shorten } from "../common/text.js";
import { visibleJson } from "./output.js";

// Claude Code's side of the hook: the event that it sends, and the answer that it expects.

export type EventKind = "PreToolUse" | "PermissionRequest";

export interface ToolCall {
  title: string;
  description: string;
  /** What tells this call from an identical one, if the event says. */
  identity?: [sessionId: string, toolUseId: string];
}

/** The API's limit for a description. */
const MOST_CHARACTERS = 50_000;

/** Works on broken and unfinished input too, since a deny in the wrong shape is ignored. */
export function kindOf(text: string): EventKind {
  let name: unknown;
  try {
    name = JSON.parse(text).hook_event_name;
  } catch {
    name = /"hook_event_name"\s*:\s*"(\w+)"/.exec(text)?.[1];
  }
  return name === "PermissionRequest" ? name : "PreToolUse";
}

export function readToolCall(text: string): ToolCall {
  let event: unknown;
  try {
    event = JSON.parse(text);
  } catch {
    throw new Error("Standard input is not a hook event in JSON.");
  }
  if (!isObject(event) || event.hook_event_name !== kindOf(text)) {
    throw new Error("hook_event_name must be PreToolUse or PermissionRequest.");
  }
  const { tool_name: tool, tool_input: input, cwd, agent_type, session_id: session, tool_use_id: use } = event;
  if (typeof tool !== "string" || tool.trim() === "" || !isObject(input)) {
    throw new Error("The event needs a tool_name and a tool_input object.");
  }
  // In JSON no value can pass for another field, or for the end of the call.
  const description = visibleJson({ tool, input, cwd, agent_type, session });
  const { length } = [...description];
  if (length > MOST_CHARACTERS) {
    throw new Error(
      `The call is too large to show whole (${length} characters, and the limit is ${MOST_CHARACTERS}). Split it into smaller calls.`,
    );
  }
  const isIdentified = typeof session === "string" && typeof use === "string" && session !== "" && use !== "";
  return {
    title: `Allow Claude Code to use ${shorten(oneLine(tool), 100)}?`,
    description,
    identity: isIdentified ? [session, use] : undefined,
  };
}

export function answerFor(hookEventName: EventKind, behavior: "allow" | "deny", reason: string): string {
  const answer =
    hookEventName === "PreToolUse"
      ? { permissionDecision: behavior, permissionDecisionReason: reason }
      : { decision: behavior === "allow" ? { behavior } : { behavior, message: reason, interrupt: false } };
  return JSON.stringify({ hookSpecificOutput: { hookEventName, ...answer } });
}

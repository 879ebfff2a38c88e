import { isObject } from "../client/replies.js";
import type { ToolCall } from "../client/tool-call.js";

// Claude Code's side of the hook: the event that it sends, and the answer that it expects.

export type EventKind = "PreToolUse" | "PermissionRequest";

export interface HookEvent {
  call: ToolCall;
  /** What tells this call from an identical one, if the event says. */
  identity?: [sessionId: string, toolUseId: string];
}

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

export function readToolCall(text: string): HookEvent {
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
  const isIdentified = typeof session === "string" && typeof use === "string" && session !== "" && use !== "";
  return {
    call: { agent: "Claude Code", tool, input, context: { cwd, agent_type, session } },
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

import { SECOND } from "../../common/duration.js";
import { parseExactly } from "../../common/json.js";
import { type Host, toolAfter } from "../host.js";

// Copilot sends camelCase and no event name to hooks in its own files, and Claude's names to those in Claude's.

export const copilot: Host = {
  name: "Copilot CLI",
  events: ["preToolUse", "PreToolUse"],
  // It runs the call after 30 s.
  defaultTimeout: 20 * SECOND,
  sent: (event) => "toolName" in event || "sessionId" in event || "timestamp" in event,
  readers: ["view", "grep", "glob", "Read", "Grep", "Glob"],
  toolAt: (server, event) => toolAfter(`${server}-`, event),

  translate: (event) => ({
    hook_event_name: event.hookName ?? ("toolName" in event && !("toolResult" in event) ? "preToolUse" : undefined),
    session_id: event.sessionId,
    tool_name: event.toolName,
    ...event,
    tool_input: argumentsIn(event.toolArgs ?? event.tool_input),
  }),

  allow: ({ reason, context }) => ({
    permissionDecision: "allow",
    permissionDecisionReason: reason,
    additionalContext: context,
  }),
  deny: (reason) => ({ permissionDecision: "deny", permissionDecisionReason: reason }),

  settingsFile: ".github/hooks/loopgate.json",
  settings: (command, timeoutSec) => ({
    version: 1,
    hooks: { preToolUse: [{ type: "command", command, timeoutSec }] },
  }),
};

/** Arguments come as an object, as its JSON, or for a patch as bare text. */
function argumentsIn(sent: unknown): unknown {
  if (typeof sent !== "string") return sent;
  try {
    const parsed = parseExactly(sent);
    return typeof parsed === "string" ? { input: parsed } : parsed;
  } catch {
    return { input: sent };
  }
}

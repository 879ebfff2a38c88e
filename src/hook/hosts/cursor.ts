import type { Host } from "../host.js";

export const cursor: Host = {
  name: "Cursor",
  events: ["preToolUse", "PreToolUse"],
  sent: (event) => "cursor_version" in event || "conversation_id" in event,
  translate: (event) => ({ ...event, session_id: event.conversation_id ?? event.session_id }),
  // Under `failClosed`, silence denies the call, and "allow" could overrule Cursor's own rules.
  needsAnswer: true,

  // Cursor passes on messages only with a denial.
  allow: () => ({ permission: "allow" }),
  deny: (reason) => ({ permission: "deny", agent_message: reason, user_message: reason }),

  settingsFile: ".cursor/hooks.json",
  settings: (command, timeout) => ({ version: 1, hooks: { preToolUse: [{ command, timeout, failClosed: true }] } }),
};

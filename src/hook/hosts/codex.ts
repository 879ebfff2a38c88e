import { type Host, hooksFor } from "../host.js";
import { claude } from "./claude.js";

// Codex takes an output key that it does not know for a failure of the hook, so nothing may be added to these answers.

export const codex: Host = {
  name: "Codex",
  events: claude.events,
  sent: (event) => "turn_id" in event,
  modelPicksFolder: true,
  toolAt: claude.toolAt,

  allow(approval, hookEventName) {
    if (hookEventName === "PermissionRequest") return claude.allow(approval, hookEventName);
    // A plain "allow" is a failure too. Silence is its yes.
    const { context } = approval;
    return context ? { hookSpecificOutput: { hookEventName, additionalContext: context } } : undefined;
  },
  deny: claude.deny,

  settingsFile: ".codex/hooks.json",
  settings: (command, timeout) => ({
    hooks: { PreToolUse: hooksFor(["Bash", "apply_patch", "mcp__.*"], { command, timeout, onFailure: "block" }) },
  }),
  advice: "Then trust the hook with /hooks in Codex, and again after each change. Until then, calls run unasked.",
};

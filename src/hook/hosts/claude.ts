import { type Host, hooksFor, toolAfter } from "../host.js";

const COMMANDS = ["Bash", "PowerShell", "Monitor"];
const EDITS = ["Edit", "Write", "NotebookEdit"];
// Loaded late, since most calls need neither.
const REVIEWS = new Map<string, Host["review"]>([
  ["ExitPlanMode", async (call) => (await import("../plan.js")).reviewPlan(call)],
  ["AskUserQuestion", async (call) => (await import("../questions.js")).reviewQuestions(call)],
]);

export const claude: Host = {
  name: "Claude Code",
  events: ["PreToolUse", "PermissionRequest"],
  // The others copied its event, so it has no mark of its own.
  sent: () => false,
  review: (call) => REVIEWS.get(call.tool)?.(call),
  readers: ["Read", "Grep", "Glob", "LS"],
  toolAt: (server, event) => toolAfter(`mcp__${server}__`, event),

  allow: ({ reason, context, input }, hookEventName) => ({
    hookSpecificOutput:
      hookEventName === "PermissionRequest"
        ? { hookEventName, decision: { behavior: "allow", updatedInput: input } }
        : {
            hookEventName,
            permissionDecision: "allow",
            permissionDecisionReason: reason,
            updatedInput: input,
            additionalContext: context,
          },
  }),

  deny: (reason, hookEventName) => ({
    hookSpecificOutput:
      hookEventName === "PermissionRequest"
        ? { hookEventName, decision: { behavior: "deny", message: reason, interrupt: false } }
        : { hookEventName, permissionDecision: "deny", permissionDecisionReason: reason },
  }),
  stop: (stopReason) => ({ continue: false, stopReason }),

  settingsFile: ".claude/settings.json",
  settings: (command, timeout) => ({
    hooks: {
      PreToolUse: hooksFor([...COMMANDS, ...EDITS, ...REVIEWS.keys(), "mcp__.*"], {
        command,
        timeout,
        onFailure: "block",
      }),
    },
  }),
};

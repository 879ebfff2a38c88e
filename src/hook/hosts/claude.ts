import { type Host, hooksFor } from "../host.js";
import { reviewPlan } from "../plan.js";
import { reviewQuestions } from "../questions.js";

const COMMANDS = ["Bash", "PowerShell", "Monitor"];
const EDITS = ["Edit", "Write", "NotebookEdit"];
const REVIEWS = new Map([
  ["ExitPlanMode", reviewPlan],
  ["AskUserQuestion", reviewQuestions],
]);

export const claude: Host = {
  name: "Claude Code",
  events: ["PreToolUse", "PermissionRequest"],
  // The others copied its event, so it has no mark of its own.
  sent: () => false,
  review: (call) => REVIEWS.get(call.tool)?.(call),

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

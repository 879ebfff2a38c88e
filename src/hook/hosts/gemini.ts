import { SECOND } from "../../common/duration.js";
import { isObject } from "../../common/json.js";
import { type Host, hooksFor } from "../host.js";

export const gemini: Host = {
  name: "Gemini CLI",
  events: ["BeforeTool"],
  // It runs the call after 60 s.
  defaultTimeout: 50 * SECOND,
  sent: (event) => event.hook_event_name === "BeforeTool",
  readers: ["read_file", "list_directory", "glob", "grep_search"],
  // A name such as `mcp_a_b_c` does not tell where the server's part ends.
  toolAt: (server, { mcp_context: from }) => isObject(from) && from.server_name === server && from.tool_name,

  allow: ({ reason }) => ({ decision: "allow", reason }),
  deny: (reason) => ({ decision: "deny", reason }),
  stop: (stopReason) => ({ continue: false, stopReason }),

  settingsFile: ".gemini/settings.json",
  settings: (command, seconds) => ({
    hooks: {
      BeforeTool: hooksFor(["run_shell_command", "replace", "write_file", "mcp_.*"], {
        // Gemini has no fail-closed option, and runs the call after a crash. It does obey exit code 2 with a reason.
        command: `${command} || { echo 'The Loopgate hook failed, so the call is denied.' >&2; exit 2; }`,
        timeout: seconds * SECOND,
      }),
    },
    // In GitHub Actions, a hook gets no other variables of ours.
    security: { environmentVariableRedaction: { allowed: ["LOOPGATE_URL", "LOOPGATE_API_KEY"] } },
  }),
};

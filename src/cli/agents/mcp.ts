import { serveStdio } from "@modelcontextprotocol/server/stdio";
import { Loopgate } from "../../client/client.js";
import { DAY } from "../../common/duration.js";
import { Approvals } from "../../mcp/approvals.js";
import { createMcpServer } from "../../mcp/server.js";
import { flagFor } from "../flag-words.js";
import { durationIn, termsOf } from "../flags.js";
import { type McpFlags, mcpGate } from "./mcp-gate.js";

export async function mcp(command: string[], flags: McpFlags): Promise<void> {
  if (command.length > 0 || flags.only || process.argv.at(-1) === "--") return mcpGate(command, flags);
  const pinned = termsOf(flags);
  // The tools count in seconds, so a bare number is not in doubt here.
  const longestCall = durationIn("--max-wait", flags.maxWait?.replace(/^\s*[\d.]+\s*$/, "$&s"));
  if (longestCall && longestCall > DAY) throw new Error("--max-wait must be a day at most.");
  // The model may be able to write a .env in this directory, and could name a server that always says yes.
  const approvals = new Approvals(new Loopgate({ envFile: null }));
  serveStdio(() => createMcpServer(approvals, pinned, longestCall, (field) => flagFor(field, flags)));
}

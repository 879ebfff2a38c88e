import { serveStdio } from "@modelcontextprotocol/server/stdio";
import { Loopgate } from "../client/client.js";
import { Approvals } from "../mcp/approvals.js";
import { createMcpServer } from "../mcp/server.js";
import { type AskingFlags, termsOf } from "./flags.js";

export function mcp(flags: AskingFlags): void {
  const pinned = termsOf(flags);
  // The model may be able to write a .env in this directory, and could name a server that always says yes.
  const approvals = new Approvals(new Loopgate({ envFile: null }));
  serveStdio(() => createMcpServer(approvals, pinned));
}

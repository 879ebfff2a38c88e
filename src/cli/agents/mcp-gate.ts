import { Loopgate } from "../../client/client.js";
import { environmentWithoutSecrets } from "../../config/withheld.js";
import { relay } from "../../mcp/relay.js";
import { type AskingFlags, requireApprovers, termsOf } from "../flags.js";
import { printable } from "../output.js";

export interface McpFlags extends AskingFlags {
  maxWait?: string;
  only?: string[];
}

const EXAMPLE = "loopgate mcp --to ana@example.com -- npx some-server";

/** `loopgate mcp [flags] -- COMMAND…` */
export async function mcpGate(command: string[], flags: McpFlags): Promise<never> {
  const [program, ...args] = command;
  // Without the dashes, a flag of the other server could be taken for one of ours.
  if (!program || process.argv.at(-command.length - 1) !== "--") {
    throw new Error(`To gate another MCP server, put its whole command after --, as in: ${EXAMPLE}`);
  }
  if (flags.maxWait !== undefined)
    throw new Error("--max-wait does not apply to another server's tools: use --timeout.");
  const { participant_timeout, editable: _, ...terms } = termsOf(flags);
  requireApprovers(flags);
  const only = flags.only?.flatMap((names) => names.split(",")).map((name) => name.trim());
  if (only?.includes("")) throw new Error("--only is empty: name a tool, or leave the flag out to hold every call.");

  const warn = (text: string) => console.error(printable(text));
  const { env, withheld } = environmentWithoutSecrets();
  const surprising = withheld.filter((name) => name !== "LOOPGATE_API_KEY");
  if (surprising.length > 0) warn(`Kept from the MCP server, as Loopgate's secrets: ${surprising.join(", ")}.`);

  // The agent may be able to write a .env in this directory, and could name a server that always says yes.
  const client = new Loopgate({ envFile: null });
  const settings = { client, terms: { ...terms, ...(participant_timeout && { participant_timeout }) }, only };
  process.exit(await relay({ program, args, env }, settings, warn));
}

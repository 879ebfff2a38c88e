import type { Command } from "commander";
import { MINUTE } from "../../common/duration.js";
import type { HookTerms } from "../../hook/ask.js";
import { type AskingFlags, requireApprovers, termsOf, withAskingFlags } from "../flags.js";

export interface HookFlags extends AskingFlags {
  host?: string;
  skipReadOnly?: boolean;
  printSettings?: boolean;
}

export const withHookFlags = (command: Command) =>
  withAskingFlags(command, "9m; Gemini 50s, Copilot 20s")
    .description("gate a tool call of Claude Code, Codex, Gemini CLI, Copilot CLI or Cursor, as its hook")
    .option("--host <name>", "claude, codex, gemini, copilot or cursor, for when the event does not say")
    .option("--skip-read-only", "leave a call that only reads inside the folder to the host's own rules")
    .option("--print-settings", "print the JSON that makes --host run this hook with these flags");

/** With the margin and the time to cancel, still under the 600 s that Claude Code and Codex give a hook. */
const DEFAULT_TIMEOUT = 9 * MINUTE;

export function hookTermsOf(flags: HookFlags, defaultTimeout = DEFAULT_TIMEOUT): HookTerms {
  const terms = termsOf(flags);
  requireApprovers(flags);
  return { ...terms, participant_timeout: terms.participant_timeout ?? defaultTimeout };
}

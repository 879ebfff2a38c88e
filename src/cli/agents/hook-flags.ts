import { MINUTE } from "../../common/duration.js";
import type { Terms } from "../../hook/ask.js";
import { type AskingFlags, requireApprovers, termsOf } from "../flags.js";

export interface HookFlags extends AskingFlags {
  host?: string;
  skipReadOnly?: boolean;
  printSettings?: boolean;
}

/** With the margin and the time to cancel, still under the 600 s that Claude Code and Codex give a hook. */
const DEFAULT_TIMEOUT = 9 * MINUTE;

export function hookTermsOf(flags: HookFlags, defaultTimeout = DEFAULT_TIMEOUT): Terms {
  const terms = termsOf(flags);
  requireApprovers(flags);
  return { ...terms, participant_timeout: terms.participant_timeout ?? defaultTimeout };
}

import { DAY, MINUTE, SECOND } from "../common/duration.js";
import type { Host } from "./host.js";

/** For the hook to start, to outwait its loop and to cancel it, on a busy machine too. */
const SPARE = MINUTE;
/** A JavaScript timer that is set for longer fires at once, and the host would then run the call. */
const LONGEST = 24 * DAY;

/** The settings that make `host` run these words as its hook, and wait for longer than the hook does. */
export function settingsFor(host: Host, words: string[], timeout: number): object {
  if (timeout > LONGEST) throw new Error("--timeout must be at most 24 days: a host's own timer holds no more.");
  return host.settings(words.map(quoted).join(" "), Math.ceil((timeout + SPARE) / SECOND));
}

/** For a POSIX shell. Hosts fill in `$NAME` before the shell sees any quotes, so a dollar is parted from what follows. */
function quoted(word: string): string {
  if (/^[\w@%+:,./-]+$/.test(word)) return word;
  return `'${word.replace(/['$]/g, (sign) => (sign === "$" ? "$''" : "'\\''"))}'`;
}

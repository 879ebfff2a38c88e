import { MINUTE } from "../../common/duration.js";
import { HOST_NAMES, requireHost } from "../../hook/detect.js";
import { settingsFor } from "../../hook/settings.js";
import { flagOf } from "../flag-words.js";
import { type HookFlags, hookTermsOf } from "./hook-flags.js";

/** `loopgate hook --print-settings`. Standard output gets only the JSON, so that it can go to a file. */
export function printSettings(flags: HookFlags): void {
  if (flags.host === undefined) throw new Error(`--print-settings needs --host, which is one of ${HOST_NAMES}.`);
  const host = requireHost(flags.host);
  // Whole paths, since a host's PATH may lack `loopgate` or have an older Node.
  const program = [process.execPath, ...process.argv.slice(1, 2), "hook"];
  const { participant_timeout } = hookTermsOf(flags);
  // Without --timeout, the hook would keep to the host's default limit, which these settings raise.
  const timeout = flags.timeout ?? `${participant_timeout / MINUTE}m`;
  // A policy's rules say for themselves what to do with a read-only call.
  const words = wordsFor({ ...(!flags.policy && { skipReadOnly: true }), ...flags, timeout });
  console.log(JSON.stringify(settingsFor(host, [...program, ...words], participant_timeout), null, 2));
  const steps = [
    `This belongs in ${host.settingsFile}.`,
    `Start ${host.name} with LOOPGATE_URL and LOOPGATE_API_KEY set.`,
    host.advice,
  ];
  console.error(steps.filter(Boolean).join(" "));
}

function wordsFor({ printSettings: _, ...flags }: HookFlags): string[] {
  return Object.entries(flags).flatMap(([name, given]) =>
    [given].flat().flatMap((value) => (typeof value === "string" ? [flagOf(name), value] : [flagOf(name)])),
  );
}

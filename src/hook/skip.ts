import { readCall } from "../call/call.js";
import { pathFrom } from "../call/command.js";
import { callIn } from "./event.js";
import type { HookEvent, Host } from "./host.js";
import { wayOut } from "./links.js";
import { withDiskFacts } from "./on-disk.js";

/** What the host's settings must call `loopgate mcp`. */
const OWN_SERVER = "loopgate";
const OWN_TOOLS: unknown[] = ["request_approval", "ask_person", "wait_for_approval", "cancel_approval"];

/** Whether to leave this call to the host's own rules. In any doubt, it is asked about. */
export function needsNoOpinion(event: HookEvent, host: Host, skipsReadOnly = false): boolean {
  if (host.needsAnswer) return false;
  const { call } = callIn(host, event);
  if (OWN_TOOLS.includes(host.toolAt?.(OWN_SERVER, host.translate?.(event) ?? event))) return true;
  const { tool, input, cwd } = call;
  if (!skipsReadOnly || !cwd?.startsWith("/")) return false;
  try {
    if (!host.readers?.includes(tool)) return readCall(withDiskFacts(call, host)).readOnly;
    const reads = readsOf(tool, Object(input), cwd);
    return reads !== undefined && !wayOut(cwd, reads);
  } catch {
    return false;
  }
}

const PLACES = ["file_path", "path", "dir_path"];
const FILTERS = ["glob", "include_pattern"];
/** Arguments in text that name no file. */
const WORDS = ["pattern", "exclude_pattern", "output_mode", "type", "pages"];

/** Hosts trim a path, unescape it and expand its `~`, each in its own way. None changes one like this. */
const PLAIN_PATH = /^(?![ -])[\p{L}\p{N}_./ +-]+(?<! )$/u;

/** Where one of a host's reading tools would look. Undefined if an argument is not understood. */
function readsOf(tool: string, input: Record<string, unknown>, cwd: string): string[] | undefined {
  const places: string[] = [];
  const globs: string[] = [];
  for (const [name, value] of Object.entries(input)) {
    if ([value].flat().every((one) => typeof one === "number" || typeof one === "boolean")) continue;
    if (typeof value !== "string") return undefined;
    if (PLACES.includes(name) && PLAIN_PATH.test(value)) places.push(pathFrom(cwd, value));
    else if (FILTERS.includes(name) || (name === "pattern" && /^glob$/i.test(tool))) globs.push(value);
    else if (!WORDS.includes(name)) return undefined;
  }
  // Like `grep -r`, these tools are trusted to follow no link on their way down a `**`.
  const starts = globs.map((glob) => /^[\w./*?-]+(?=(?:\.\{[\w,]+\})?$)/.exec(glob)?.[0]);
  if (!starts.every((start) => start !== undefined) || starts.some((start) => start.includes(".."))) return undefined;
  const folders = places.length > 0 ? places : [cwd];
  return [...folders, ...folders.flatMap((one) => starts.map((start) => pathFrom(one, start.replace(/\*\*.*/, "*"))))];
}

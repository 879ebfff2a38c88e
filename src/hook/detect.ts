import { shorten } from "../common/text.js";
import type { HookEvent, Host } from "./host.js";
import { claude } from "./hosts/claude.js";
import { codex } from "./hosts/codex.js";
import { copilot } from "./hosts/copilot.js";
import { cursor } from "./hosts/cursor.js";
import { gemini } from "./hosts/gemini.js";

/** In the order that their marks are looked for: Gemini's event has Copilot's `timestamp` too. */
const HOSTS = new Map(Object.entries({ cursor, gemini, copilot, codex, claude }));
export const HOST_NAMES = [...HOSTS.keys()].sort().join(", ");

export const hostNamed = (name = "") => HOSTS.get(name.trim().toLowerCase());

export function requireHost(name: string): Host {
  const host = hostNamed(name);
  if (!host) throw new Error(`--host must be one of ${HOST_NAMES}, not "${name}".`);
  return host;
}

/** Who is waiting for an answer, and to which event. */
export interface Sender {
  host: Host;
  eventName: string;
}

/**
 * Throws if no answer is known to be obeyed. A host's mark wins over `--host`, because Copilot and Cursor also run the
 * hooks in Claude's settings, flags and all.
 */
export function detect(event: HookEvent, named?: Host): Sender {
  const host = [...HOSTS.values()].find((one) => one.sent(event)) ?? named ?? claude;
  const sentName = (host.translate?.(event) ?? event).hook_event_name;
  // Where the event has no name, `--host claude` is no proof of Claude, for the same reason.
  const isUsual = host === named && host !== claude && (sentName === undefined || sentName === "PreToolUse");
  const eventName = host.events.find((one) => one === sentName) ?? (isUsual ? host.events[0] : undefined);
  if (eventName) return { host, eventName };
  if (sentName === undefined) throw new Error(`The input is no tool call from a known host (${HOST_NAMES}).`);
  const shown = shorten(JSON.stringify(sentName), 60);
  throw new Error(`The event ${shown} is not one that comes before a tool call, such as PreToolUse or BeforeTool.`);
}

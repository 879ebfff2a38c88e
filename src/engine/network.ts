import { randomUUID } from "node:crypto";
import type { Network, Request, RequestHead } from "@resonatehq/sdk";

/** The SDK's network, with what Loopgate needs beyond it. */
export interface EngineNetwork extends Network {
  /** Starts or stops asking for tasks. Requests and `unblock` messages flow either way. */
  setWorking(working: boolean): void;
  /** Deletes a workflow's promises, on an engine that lets a client do that. */
  forget?(rootId: string): Promise<void>;
  /** On an engine that does not fire its own timeouts. */
  timeoutSilence?(): number | undefined;
}

export type RequestOf<Kind extends Request["kind"]> = Extract<Request, { kind: Kind }>;

/** How long a remote engine gets to accept a connection, and again to answer. */
export const REMOTE_TIMEOUT_MS = 5000;
export const RECONNECT_MS = 500;

/** The SDK does not export the version that it speaks. */
const PROTOCOL_VERSION = "2026-04-01";

export function requestHead(): RequestHead {
  return { corrId: randomUUID(), version: PROTOCOL_VERSION };
}

import type { Resonate } from "@resonatehq/sdk";

/** What a loop needs from Resonate, whichever network is behind it. */
export interface Engine {
  readonly resonate: Resonate;
  /** Resolves once the promise has settled or `signal` aborts, whichever is first. Rejects if the engine is down. */
  settled(promiseId: string, signal: AbortSignal): Promise<void>;
  /** Deletes a finished workflow's promises, where the engine lets a client do that. */
  forget(rootId: string): Promise<void>;
}

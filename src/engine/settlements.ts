import { isSuccess, type Network } from "@resonatehq/sdk";
import { requestHead } from "./network.js";

/** A remote engine sends each `unblock` once, and it is lost if the connection was down just then. */
const RECHECK_MS = 3000;
/** Keeps a clock that runs ahead of the engine's from causing a busy loop at the deadline. */
const SOONEST_RECHECK_MS = 100;

type Waiter = (error?: unknown) => void;

interface Watch {
  waiters: Set<Waiter>;
  timer?: NodeJS.Timeout;
}

/** Waits for promises to settle. All who wait for one promise share one listener on the engine. */
export class Settlements {
  readonly #network: Pick<Network, "send" | "unicast">;
  readonly #watches = new Map<string, Watch>();

  constructor(network: Pick<Network, "send" | "unicast">) {
    this.#network = network;
  }

  wait(id: string, signal: AbortSignal): Promise<void> {
    if (signal.aborted) return Promise.resolve();
    return new Promise((resolve, reject) => {
      const existing = this.#watches.get(id);
      const watch: Watch = existing ?? { waiters: new Set() };
      const onAbort = () => waiter();
      const waiter: Waiter = (error) => {
        signal.removeEventListener("abort", onAbort);
        watch.waiters.delete(waiter);
        if (watch.waiters.size === 0) {
          clearTimeout(watch.timer);
          this.#watches.delete(id);
        }
        if (error === undefined) resolve();
        else reject(error);
      };
      signal.addEventListener("abort", onAbort);
      watch.waiters.add(waiter);
      if (existing) return;
      this.#watches.set(id, watch);
      void this.#check(id, watch);
    });
  }

  notify(id: string): void {
    finish(this.#watches.get(id));
  }

  failAll(error: Error): void {
    for (const watch of this.#watches.values()) finish(watch, error);
  }

  /** Registering is idempotent and returns the promise, so one request both renews the listener and checks. */
  async #check(id: string, watch: Watch): Promise<void> {
    try {
      const data = { awaited: id, address: this.#network.unicast };
      const response = await this.#network.send({ kind: "promise.register_listener", head: requestHead(), data });
      if (!isSuccess(response)) throw new Error(`The engine answered ${response.head.status}: ${response.data}`);
      const { state, timeoutAt } = response.data.promise;
      if (state !== "pending") return finish(watch);
      if (watch.waiters.size === 0) return;
      // Not every engine announces a timeout, so look again when it is due.
      const delay = Math.min(RECHECK_MS, Math.max(timeoutAt - Date.now(), SOONEST_RECHECK_MS));
      watch.timer = setTimeout(() => void this.#check(id, watch), delay);
    } catch (error) {
      finish(watch, error);
    }
  }
}

function finish(watch: Watch | undefined, error?: unknown): void {
  for (const waiter of watch?.waiters ?? []) waiter(error);
}

import { randomUUID } from "node:crypto";
import type { Send } from "@resonatehq/sdk";
import { SECOND } from "../common/duration.js";
import { requestHead } from "./network.js";

const EVERY = 30 * SECOND;

/**
 * Learns whether someone else fires an engine's timeouts, from a promise that is left to time out. Reading it would
 * prove nothing, since an overdue promise reads as timed out. Only a timeout that fires tells its listener.
 */
export class Canary {
  readonly #prefix: string;
  #next = 0;
  /** When the first of those that are still unanswered was sent. */
  #silentSince: number | undefined;
  #heard = false;

  constructor(
    private readonly send: Send,
    private readonly address: string,
    group: string,
  ) {
    this.#prefix = `${group}-canary-`;
  }

  /** For how many ms no timeout has fired that should have. Undefined until anything is known. */
  get silence(): number | undefined {
    if (this.#silentSince !== undefined) return Math.max(1, performance.now() - this.#silentSince);
    return this.#heard ? 0 : undefined;
  }

  async sendIfDue(engineClock: () => Promise<number>): Promise<void> {
    if (performance.now() < this.#next) return;
    this.#next = performance.now() + EVERY;
    const id = this.#prefix + randomUUID();
    const promise = { id, timeoutAt: (await engineClock()) + SECOND, param: {}, tags: { "resonate:external": "true" } };
    await this.send({ kind: "promise.create", head: requestHead(), data: promise });
    const data = { awaited: id, address: this.address };
    const reply = await this.send({ kind: "promise.register_listener", head: requestHead(), data });
    // One that timed out before it had a listener will never be heard of.
    if (typeof reply.data === "object" && reply.data.promise.state === "pending")
      this.#silentSince ??= performance.now();
  }

  /** A timeout has fired. */
  fired(): void {
    this.#heard = true;
    this.#silentSince = undefined;
  }

  settled(promiseId: string): void {
    if (promiseId.startsWith(this.#prefix)) this.fired();
  }
}

import { randomUUID } from "node:crypto";
import type { Loopgate } from "../client/client.js";
import { type CallToReview, noDecision, type Review, type ReviewOptions, reviewToolCall } from "../client/review.js";
import { SECOND } from "../common/duration.js";
import { isCollectable } from "./approvals.js";

/** Clients kill a server 4 s after they ask it to end. */
const TIME_TO_CANCEL = 3 * SECOND;
const REPEATED = "The same call was made again while this one waited for approval. Only the later one can run.";

/** Hears the decision in the same tick as it is handed over, so that no cancellation can come between. */
export type Waiter = (review: Review) => void;

interface Held {
  call: CallToReview;
  options: ReviewOptions;
  /** Absent once the client has given up. The loop stays open for a retry, and its yes stays unspent. */
  waiter?: Waiter | undefined;
  loopId?: string | undefined;
  stop?: AbortController;
  reviewing?: Promise<void> | undefined;
}

/** The calls of one gate that have had no decision yet. Equal calls share a loop, and the latest has its answer. */
export class HeldCalls {
  readonly #held = new Map<string, Held>();

  constructor(private readonly client: Loopgate) {}

  /** `key` is the same for equal calls. Returns a function that gives up waiting. */
  hold(key: string, call: CallToReview, options: ReviewOptions, waiter: Waiter): () => void {
    const held = this.#held.get(key) ?? { call: { ...call, id: randomUUID() }, options };
    this.#held.set(key, held);
    const earlier = held.waiter;
    held.waiter = waiter;
    earlier?.({ approved: false, reason: REPEATED });
    held.reviewing ??= this.#serve(key, held);
    return () => {
      if (held.waiter === waiter) leave(held);
    };
  }

  /** Denies every call that waits, and cancels the loops, so that no card takes a yes that nobody hears. */
  async close(reason: string): Promise<void> {
    const signal = AbortSignal.timeout(TIME_TO_CANCEL);
    const closing = [...this.#held.values()].map(async (held) => {
      const { waiter } = held;
      leave(held);
      waiter?.({ approved: false, reason: `The call is denied: ${reason}.` });
      await held.reviewing;
      if (held.loopId) await this.client.cancel(held.loopId, { reason, signal });
    });
    await Promise.race([Promise.allSettled(closing), new Promise((end) => signal.addEventListener("abort", end))]);
  }

  async #serve(key: string, held: Held): Promise<void> {
    while (held.waiter) {
      held.stop = new AbortController();
      const review = await this.#review(held, held.stop.signal);
      // A retry may have come while the review was stopping.
      if (held.stop.signal.aborted && !review.result) continue;
      // After a failure the loop may still be open, and a retry should find it.
      if (review.result) this.#held.delete(key);
      const { waiter } = held;
      held.waiter = undefined;
      waiter?.(review);
    }
    held.reviewing = undefined;
  }

  async #review(held: Held, signal: AbortSignal): Promise<Review> {
    const { client } = this;
    try {
      const left = held.loopId ? await client.status(held.loopId, { signal }) : undefined;
      // An old answer is not one to the call that is made now.
      if (left?.resolved && !isCollectable(left)) {
        held.call = { ...held.call, id: randomUUID() };
        held.loopId = undefined;
      }
    } catch (error) {
      return noDecision(error);
    }
    return reviewToolCall(held.call, {
      ...held.options,
      client,
      signal,
      cancelOnAbort: false,
      onCreated({ loop_id }) {
        held.loopId = loop_id;
        if (!held.waiter) leave(held);
      },
    });
  }
}

/** A create in flight is left to finish, or its loop would be open with nobody knowing its id. */
function leave(held: Held): void {
  held.waiter = undefined;
  if (held.loopId) held.stop?.abort();
}

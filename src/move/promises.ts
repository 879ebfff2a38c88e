import type { PromiseRecord } from "@resonatehq/sdk";
import { SetupError } from "../config/environment.js";
import type { Engine } from "../workflow/ports.js";
import { NEVER } from "../workflow/sdk.js";

/** Tells this move's copies from an earlier one's, which may lack what has been answered since. */
const MOVE_TAG = "loopgate:move";

export const alreadyInEngine = () =>
  new SetupError(
    "The engine at RESONATE_URL already holds loops of this store, from another move. A loop's id is the same in every RESONATE_GROUP, so use a new or wiped engine, with an empty database.",
  );

export const hasTimedOut = ({ settledAt, timeoutAt }: PromiseRecord) => settledAt === timeoutAt;

/** Makes promises in the new engine. Every write is one where the first writer wins, so any can be repeated. */
export class PromiseCopier {
  constructor(
    private readonly engine: Engine,
    private readonly group: string,
    private readonly moveId: string,
  ) {}

  async copy(promise: PromiseRecord): Promise<void> {
    const copy = await this.create(promise);
    if (copy.tags[MOVE_TAG] !== this.moveId) throw alreadyInEngine();
    if (promise.state === "pending" || copy.state !== "pending") return;
    // A timeout is still pending here only if the engine's clock is behind. A cancel closes it just the same.
    const verb = promise.state === "resolved" ? "resolve" : promise.state === "rejected" ? "reject" : "cancel";
    await this.engine.resonate.promises[verb](promise.id, promise.value);
  }

  /** All that an unfinished task needs. A worker that is connected may have made it already, by replaying its loop. */
  create(promise: PromiseRecord): Promise<PromiseRecord> {
    const { "resonate:target": target, ...tags } = promise.tags;
    const isPending = promise.state === "pending";
    // Both remote engines address a group in this way.
    const workers = `poll://any@${this.group}`;
    // Without a target, finished work has no task to run again. The other tag still lets it be awaited.
    if (target) Object.assign(tags, isPending ? { "resonate:target": workers } : { "resonate:external": "true" });
    // A promise cannot be settled after its timeout, and an answer that came in time must outlast its deadline.
    const timeoutAt = isPending || hasTimedOut(promise) ? promise.timeoutAt : Date.now() + NEVER;
    return this.engine.resonate.promises.create(promise.id, timeoutAt, {
      ...promise.param,
      tags: { ...tags, [MOVE_TAG]: this.moveId },
    });
  }
}

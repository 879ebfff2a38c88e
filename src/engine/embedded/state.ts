import type { Message } from "@resonatehq/sdk";
import { StoreFault } from "../../sqlite/check.js";
import type { Database } from "../../sqlite/database.js";
import { Alarm } from "./alarm.js";
import { Dispatcher, SLICE } from "./dispatcher.js";
import { Listeners } from "./listeners.js";
import { Effects, Store } from "./store.js";

export type Deliver = (message: Message, address: string) => void;

/** A loop's promises time out together but wake one task, so a slice of tasks takes several times as many. */
const MOST_TIMEOUTS_PER_COMMIT = SLICE * 8;
const RETRY_TIMEOUTS_MS = 1000;

/** The store on disk and the state in memory, kept in step: memory changes only after a commit has succeeded. */
export class State {
  readonly store: Store;
  readonly dispatcher: Dispatcher;
  readonly listeners = new Listeners();
  readonly #alarm = new Alarm(() => void this.#expireDue());
  readonly #db: Database;
  readonly #deliver: Deliver;
  readonly #onError: (error: unknown) => void;

  constructor(db: Database, deliver: Deliver, onError: (error: unknown) => void) {
    this.#db = db;
    this.#deliver = deliver;
    this.#onError = onError;
    this.store = new Store(db);
    this.dispatcher = new Dispatcher(({ id, version, target }) =>
      deliver({ kind: "execute", head: {}, data: { task: { id, version } } }, target),
    );
    for (const task of this.store.runnableTasks()) this.dispatcher.add(task);
  }

  start(): void {
    this.#alarm.ringBy(this.store.nextDue());
  }

  stop(): void {
    this.#alarm.stop();
    this.dispatcher.setRunning(false);
  }

  /**
   * Runs `job` in the next commit. `beforeOffers` runs once memory has caught up, and may claim a task
   * that would otherwise go to a worker.
   */
  async commit<T>(job: (now: number, effects: Effects) => T, beforeOffers?: () => void): Promise<T> {
    const { result, effects } = await this.#db.write(() => {
      const effects = new Effects();
      // The clock is read inside the job, so no reader can see a timeout that a queued settlement then undoes.
      return { result: job(Date.now(), effects), effects };
    });

    for (const task of effects.runnable) this.dispatcher.add(task);
    for (const id of effects.stopped) this.dispatcher.remove(id);
    this.#alarm.ringBy(effects.due);
    beforeOffers?.();
    for (const promise of effects.settled) {
      for (const address of this.listeners.take(promise.id)) {
        this.#deliver({ kind: "unblock", head: {}, data: { promise } }, address);
      }
    }
    for (const task of effects.runnable) this.dispatcher.offerNow(task.id);
    return result;
  }

  /** Wakes one slice of the tasks whose time has come. If more are due, the alarm rings again at once. */
  async #expireDue(): Promise<void> {
    try {
      await this.commit((now, effects) => {
        for (let count = 0; count < MOST_TIMEOUTS_PER_COMMIT && effects.runnable.length < SLICE; count++) {
          // One step can settle all of a branch's promises.
          if (effects.settled.length >= MOST_TIMEOUTS_PER_COMMIT) break;
          if (!this.store.expireNext(now, effects)) break;
        }
        effects.due = this.store.nextDue();
      });
    } catch (error) {
      this.#onError(error);
      if (!(error instanceof StoreFault)) this.#alarm.ringBy(Date.now() + RETRY_TIMEOUTS_MS);
    }
  }
}

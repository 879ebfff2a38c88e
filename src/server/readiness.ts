import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { SetupError } from "../config/environment.js";
import { NEVER } from "../loop/durable.js";
import { SECOND } from "../loop/duration.js";
import { messageOf } from "../loop/errors.js";
import { within } from "../loop/within.js";
import type { Stores } from "./stores.js";

const PATIENCE = 3 * SECOND;

/** Whether the engine and the catalog work, and belong together. */
export class Readiness {
  /** True once they have been seen to belong together. */
  verified = false;
  private checking: Promise<string | undefined> | undefined;

  constructor(
    private readonly stores: Stores,
    private readonly group: string,
    private readonly log: Logger,
  ) {}

  /** What is wrong right now, if anything. Callers that come together share one check. */
  check(): Promise<string | undefined> {
    this.checking ??= this.probe()
      .catch((error: unknown) =>
        error instanceof Unreachable ? error.message : "the engine and the catalog do not belong together",
      )
      .finally(() => {
        this.checking = undefined;
      });
    return this.checking;
  }

  /** Keeps trying while a store is down. Rejects with a SetupError if waiting cannot help. */
  async untilVerified(): Promise<void> {
    for (let attempt = 0; !this.verified; attempt++) {
      await this.probe().catch(async (error: unknown) => {
        if (!(error instanceof Unreachable)) throw error;
        if (attempt % 60 === 0)
          this.log.warn({ error: messageOf(error.cause) }, `not ready: ${error.message}; trying again`);
        await sleep(SECOND / 2);
      });
    }
  }

  /**
   * The first process leaves its catalog's name in the engine, and every other must bring the same one. Two catalogs
   * on one engine would each miss half of the loops and cards.
   */
  async probe(): Promise<undefined> {
    const { engine, catalog, db } = this.stores;
    const identity = await reach("the catalog", catalog.identity());
    const tags = { "loopgate:catalog": identity };
    const { promises } = engine.resonate;
    const id = `${this.group}-catalog`;
    const marker = await reach(
      "the engine",
      this.verified ? promises.get(id) : promises.create(id, Date.now() + NEVER, { tags }),
    );
    if (marker.tags["loopgate:catalog"] !== identity) {
      throw new SetupError(
        "This engine is in use with another catalog: give every process the same DATABASE_URL, or set RESONATE_GROUP for a separate installation.",
      );
    }
    this.verified = true;
    // Only a write shows that a full disk has room again.
    if (db && !db.writable) await reach("the disk", catalog.touch());
  }
}

class Unreachable extends Error {}

const reach = <Value>(part: string, request: Promise<Value>) =>
  within(PATIENCE, request).catch((cause: unknown) => {
    throw cause instanceof SetupError ? cause : new Unreachable(`${part} cannot be used`, { cause });
  });

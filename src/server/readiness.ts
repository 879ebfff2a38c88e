import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import { SECOND } from "../common/duration.js";
import { messageOf } from "../common/errors.js";
import { within } from "../common/within.js";
import { SetupError } from "../config/environment.js";
import { NEVER, orMissing } from "../workflow/sdk.js";
import { faultWhileOpen, type Stores } from "./stores.js";

const PATIENCE = 3 * SECOND;
const CATALOG_TAG = "loopgate:catalog";
const ENGINE = "engine";

/** Whether the engine and the catalog work, and belong together. */
export class Readiness {
  /** True once they have been seen to belong together. */
  verified = false;
  private readonly firstVerified = Promise.withResolvers<void>();
  private checking: Promise<string | undefined> | undefined;

  constructor(
    private readonly stores: Stores,
    private readonly group: string,
    private readonly log: Logger,
  ) {}

  /** What is wrong right now, if anything. Callers that come together share one check. */
  check(): Promise<string | undefined> {
    this.checking ??= this.probe()
      .catch(
        (error: unknown) =>
          this.storeFault() ??
          (error instanceof Unreachable ? error.message : "the engine and the catalog do not belong together"),
      )
      .finally(() => {
        this.checking = undefined;
      });
    return this.checking;
  }

  deadlineFault(patience: number): string | undefined {
    const isSilent = (this.stores.engine.timeoutSilence() ?? 0) > patience;
    return isSilent ? "the engine fires no deadlines. Run `loopgate doctor`" : undefined;
  }

  /** Keeps trying while a store is down. Rejects with a SetupError if waiting cannot help. */
  async untilVerified(): Promise<void> {
    for (let attempt = 0; !this.verified; attempt++) {
      const tried = this.probe().catch(async (error: unknown) => {
        const fault = this.storeFault();
        if (fault) throw new SetupError(`${fault}.`);
        if (!(error instanceof Unreachable)) throw error;
        if (attempt % 60 === 0)
          this.log.warn({ error: messageOf(error.cause) }, `not ready: ${error.message}; trying again`);
        await sleep(SECOND / 2);
      });
      // /readyz may get there first. Work must start then too: a Resonate Server holds a task back for 30 seconds if
      // no worker was connected when it was made.
      await Promise.race([tried, this.firstVerified.promise]);
    }
  }

  /**
   * The first process leaves its catalog's name in the engine, and every other must bring the same one. Two catalogs
   * on one engine would each miss half of the loops and cards. A shared catalog remembers its engine in turn, or each
   * process would know only the loops on its own.
   */
  async probe(): Promise<undefined> {
    const { catalog, db } = this.stores;
    if (db?.check()) throw new Unreachable("the store cannot be used");
    const identity = await reach("the catalog", catalog.identity());
    const checksEngine = !db && !this.verified;
    const pairedWith = checksEngine ? await reach("the catalog", catalog.setting(ENGINE)) : undefined;
    const marker = await reach("the engine", this.marker(identity, pairedWith !== undefined));
    if (marker.tags[CATALOG_TAG] !== identity) {
      throw new SetupError(
        "This engine is in use with another catalog: give every process the same DATABASE_URL, or set RESONATE_GROUP for a separate installation.",
      );
    }
    const name = `${marker.id} ${marker.createdAt}`;
    if (checksEngine && name !== (pairedWith ?? (await reach("the catalog", catalog.setOnce(ENGINE, name))))) {
      throw anotherEngine();
    }
    this.verified = true;
    this.firstVerified.resolve();
    // Only a write shows that a full disk has room again.
    if (db && !db.writable) await reach("the disk", catalog.touch());
  }

  private storeFault(): string | undefined {
    const fault = this.stores.db?.check();
    return fault && faultWhileOpen(fault);
  }

  /** A catalog that has an engine leaves no marker on another, where it would shut out the rightful catalog. */
  private async marker(identity: string, isPaired: boolean) {
    const { promises } = this.stores.engine.resonate;
    const id = `${this.group}-catalog`;
    if (!this.verified && !isPaired) {
      return promises.create(id, Date.now() + NEVER, { tags: { [CATALOG_TAG]: identity } });
    }
    const marker = await orMissing(promises.get(id));
    if (!marker) throw anotherEngine();
    return marker;
  }
}

const anotherEngine = () =>
  new SetupError(
    "The database at DATABASE_URL is in use with another engine: give every process the same RESONATE_URL and RESONATE_GROUP, or give a new engine an empty database.",
  );

class Unreachable extends Error {}

const reach = <Value>(part: string, request: Promise<Value>) =>
  within(PATIENCE, request).catch((cause: unknown) => {
    throw cause instanceof SetupError ? cause : new Unreachable(`${part} cannot be used`, { cause });
  });

import type { Logger } from "pino";
import { SECOND } from "../common/duration.js";
import { within } from "../common/within.js";
import { holdingsOf, lostAmong } from "../workflow/losses.js";
import type { Stores } from "./stores.js";

const AT_EACH_END = 5;
const IN_BETWEEN = 20;

/**
 * Looks for lost loops a few at a time, when /readyz is asked. Pruning takes the oldest and a restore the newest, so each
 * look covers both ends, and the next stretch of the rest.
 */
export class LossWatch {
  private lost: string[] = [];
  private cursor = "";
  private nextLook = 0;

  constructor(
    private readonly stores: Stores,
    private readonly every: number,
    private readonly log: Logger,
  ) {}

  /** No reason to be unready: every process would be so at once, and none could bring a loop back. */
  async warnings(): Promise<string[]> {
    if (performance.now() >= this.nextLook) {
      this.nextLook = performance.now() + this.every;
      // A store that is down or slow is the readiness check's to report.
      await within(SECOND / 2, this.look()).catch(() => {});
    }
    return this.lost.length > 0 ? [WARNING] : [];
  }

  private async look(): Promise<void> {
    const { catalog, engine } = this.stores;
    const [oldest, newest, stretch] = await Promise.all([
      catalog.oldestFirst({ after: "", limit: AT_EACH_END }),
      catalog.list({ limit: AT_EACH_END }),
      catalog.oldestFirst({ after: this.cursor, limit: IN_BETWEEN }),
    ]);
    const ids = new Set([...this.lost, ...oldest, ...newest, ...stretch]);
    const lost = await lostAmong(holdingsOf(engine), catalog, [...ids]);
    if (lost.length > 0 && this.lost.length === 0) this.log.error({ loop: lost[0] }, WARNING);
    this.lost = lost.slice(0, AT_EACH_END);
    this.cursor = stretch[IN_BETWEEN - 1] ?? "";
  }
}

const WARNING = "The engine has lost loops that the catalog lists. Run `loopgate doctor`.";

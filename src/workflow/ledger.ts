import type { PromiseRecord } from "@resonatehq/sdk";
import { LRUCache } from "lru-cache";
import { MINUTE } from "../common/duration.js";
import { isLoopId } from "../loop/ids.js";
import type { Ending, Loop, Spec } from "../loop/loop.js";
import { arrangeSeats } from "../loop/seating.js";
import type { Engine } from "./ports.js";
import { argumentOf, orMissing } from "./sdk.js";
import { Seats } from "./seats.js";
import { codec, decode } from "./values.js";

/** Reads a loop's durable promises, which are the only truth about its decisions. */
export class Ledger {
  private readonly specs = new LRUCache<string, Spec>({ max: 1000, maxSize: 8_000_000 });
  readonly seats: Seats;

  constructor(private readonly engine: Engine) {
    this.seats = new Seats(engine);
  }

  async spec(loopId: string): Promise<Spec | undefined> {
    const known = this.specs.get(loopId);
    if (known) return known;
    const root = await this.root(loopId);
    return root && this.specIn(root);
  }

  /** The loop without its seats. */
  async outline(loopId: string): Promise<Omit<Loop, "seats"> | undefined> {
    const root = await this.root(loopId);
    if (!root) return undefined;
    if (root.state !== "pending" && root.state !== "resolved") throw new Error(`loop ${loopId} is ${root.state}`);
    return { spec: this.specIn(root), ending: root.state === "resolved" ? decode<Ending>(root) : null };
  }

  async read(loopId: string): Promise<Loop | undefined> {
    const loop = await this.outline(loopId);
    if (!loop) return undefined;
    const { spec, ending } = loop;
    return { spec, seats: arrangeSeats(spec, ending?.seats ?? (await this.seats.read(spec))), ending };
  }

  /** The loop once it has ended, or as it stands when `signal` aborts. */
  async readAtEnd(loopId: string, signal = AbortSignal.timeout(MINUTE)): Promise<Loop | undefined> {
    if (!(await this.spec(loopId))) return undefined;
    await orMissing(this.engine.settled(loopId, signal));
    return this.read(loopId);
  }

  forget(loopId: string): void {
    this.specs.delete(loopId);
  }

  private async root(loopId: string): Promise<PromiseRecord | undefined> {
    return isLoopId(loopId) ? orMissing(this.engine.resonate.promises.get(loopId)) : undefined;
  }

  private specIn(root: PromiseRecord): Spec {
    const known = this.specs.get(root.id);
    if (known) return known;
    const json = argumentOf(codec, root);
    const spec: Spec = JSON.parse(json);
    this.specs.set(root.id, spec, { size: json.length });
    return spec;
  }
}

import { Codec, type PromiseRecord } from "@resonatehq/sdk";
import { LRUCache } from "lru-cache";
import { MINUTE } from "../common/duration.js";
import { SharedReads } from "../common/shared-reads.js";
import { inOwnSeats } from "../loop/approvers.js";
import { noSuchLoop } from "../loop/errors.js";
import { isLoopId } from "../loop/ids.js";
import {
  type Answer,
  type Cancellation,
  type Ending,
  isCancellation,
  type Loop,
  type Seat,
  type Spec,
  seatNumbers,
} from "../loop/loop.js";
import type { Engine } from "./ports.js";
import { argumentOf, orMissing, withShortcuts } from "./sdk.js";

// The SDK numbers a workflow's children in the order of its calls: the clock first, then the seats.
const clockId = (loopId: string) => `${loopId}:0`;
const seatId = (spec: Spec, seat: number) => `${spec.id}:${seat + 1}`;

/** The root's branch gets a child preloaded on replay, and resonate-pg lets a workflow await only external promises. */
export const childTags = (loopId: string) => ({ "resonate:branch": loopId, "resonate:external": "true" });

// The SDK's codec rewrites some values (the string "__INF__", objects with a "__type"), so ours travel as JSON text.
const codec = withShortcuts(new Codec());
const encode = (value: unknown) => codec.encode(JSON.stringify(value));
const decode = <Value>(promise: PromiseRecord): Value => JSON.parse(codec.decode(promise.value) ?? "null");

const seatIn = (promise: PromiseRecord): Seat =>
  promise.state === "pending" ? "open" : (decode<Seat | null>(promise) ?? "closed");

/** Reads and settles a loop's durable promises, which are the only truth about its decisions. */
export class Ledger {
  private readonly specs = new LRUCache<string, Spec>({ max: 1000, maxSize: 8_000_000 });
  /** Every answer has its cards redrawn, so a crowd answering together would otherwise cost n² requests. */
  private readonly seatReads = new SharedReads<Seat[]>();
  private readonly lastSeats = new LRUCache<string, Seat[]>({ max: 20 });

  constructor(private readonly engine: Engine) {}

  async spec(loopId: string): Promise<Spec | undefined> {
    const known = this.specs.get(loopId);
    if (known) return known;
    const root = await this.root(loopId);
    return root && this.specIn(root);
  }

  /** The loop without its seats, which cost one request each. */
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
    const seats = ending?.seats ?? (await this.seatReads.read(loopId, () => this.seats(spec)));
    return { spec, seats: inOwnSeats(seats), ending };
  }

  /** The loop once it has ended, or as it stands when `signal` aborts. */
  async readAtEnd(loopId: string, signal = AbortSignal.timeout(MINUTE)): Promise<Loop | undefined> {
    if (!(await this.spec(loopId))) return undefined;
    await orMissing(this.engine.settled(loopId, signal));
    return this.read(loopId);
  }

  async seat(spec: Spec, seat: number): Promise<Seat> {
    if (seat === spec.barredSeat) return "closed";
    const promise = await orMissing(this.promises.get(seatId(spec, seat)));
    return promise ? seatIn(promise) : "open";
  }

  /** Offers an answer. The first one wins, so the caller must look at what comes back. */
  answer(spec: Spec, seat: number, answer: Answer): Promise<Seat> {
    return this.settle(spec, seat, (id) => this.promises.resolve(id, encode(answer)));
  }

  /** Puts the cancellation in the last seat that is still open. False if answers or the loop's end took them all first. */
  async cancel(spec: Spec, seen: Seat[], cancellation: Cancellation): Promise<boolean> {
    for (const seat of seatNumbers(spec)
      .filter((one) => seen[one] === "open")
      .reverse()) {
      if (isCancellation(await this.settle(spec, seat, (id) => this.promises.cancel(id, encode(cancellation)))))
        return true;
    }
    return false;
  }

  /** Closes every open seat and returns the final states, with any answer that got in first. */
  closeSeats(spec: Spec, seen: Seat[]): Promise<Seat[]> {
    return Promise.all(
      seen.map((state, seat) => (state === "open" ? this.settle(spec, seat, (id) => this.promises.cancel(id)) : state)),
    );
  }

  /** Ends the sleep to the deadline, if the loop got as far as starting it. */
  async stopClock(loopId: string): Promise<void> {
    await orMissing(this.promises.resolve(clockId(loopId)));
  }

  forget(loopId: string): void {
    this.specs.delete(loopId);
  }

  private get promises() {
    return this.engine.resonate.promises;
  }

  /** A settled seat never changes, so only those that were open last time are asked for. */
  private async seats(spec: Spec): Promise<Seat[]> {
    const last = this.lastSeats.get(spec.id) ?? seatNumbers(spec).map((): Seat => "open");
    const seats = await Promise.all(last.map((state, seat) => (state === "open" ? this.seat(spec, seat) : state)));
    this.lastSeats.set(spec.id, seats);
    return seats;
  }

  private async root(loopId: string): Promise<PromiseRecord | undefined> {
    return isLoopId(loopId) ? orMissing(this.promises.get(loopId)) : undefined;
  }

  private specIn(root: PromiseRecord): Spec {
    const known = this.specs.get(root.id);
    if (known) return known;
    const json = argumentOf(codec, root);
    const spec: Spec = JSON.parse(json);
    this.specs.set(root.id, spec, { size: json.length });
    return spec;
  }

  // A click can arrive before the workflow has made its children. Creating is idempotent, so either side may be first.
  private async settle(spec: Spec, seat: number, send: (id: string) => Promise<PromiseRecord>): Promise<Seat> {
    const id = seatId(spec, seat);
    const settled = await orMissing(send(id));
    if (settled) return seatIn(settled);
    if (!(await this.root(spec.id))) throw noSuchLoop();
    const lineage = { "resonate:scope": "global", "resonate:origin": spec.id, "resonate:parent": spec.id };
    await this.promises.create(id, spec.deadline, { tags: { ...lineage, ...childTags(spec.id) } });
    return seatIn(await send(id));
  }
}

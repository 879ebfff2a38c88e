import type { PromiseRecord } from "@resonatehq/sdk";
import { LRUCache } from "lru-cache";
import { SharedReads } from "../../common/shared-reads.js";
import { noSuchLoop } from "../../loop/errors.js";
import { childTags, clockId } from "../begin.js";
import type { Engine } from "../ports.js";
import { orMissing } from "../sdk.js";
import { decode, encode } from "../values.js";
import { isDecided, outcomeOf } from "./rules.js";
import {
  isAnswer,
  type OldAnswer,
  type OldCancellation,
  type OldTerms,
  openSeats,
  type Seat,
  seatCount,
  seatNumbers,
} from "./stored.js";

// The SDK numbers a workflow's children in the order of its calls: the clock, the seats, then the second clock.
const seatId = (old: OldTerms, seat: number) => `${old.id}:${seat + 1}`;
const secondClockId = (old: OldTerms) => seatId(old, seatCount(old));

const seatIn = (promise: PromiseRecord): Seat =>
  promise.state === "pending" ? "open" : (decode<Seat | null>(promise) ?? "closed");

const STOPPED_EARLY = "early";

/** Reads and writes seats. Every answer and cancel goes to the first one that is open, where the first writer wins. */
export class Seats {
  /** What was last seen of each loop. A settled seat never changes. */
  private readonly seen = new LRUCache<string, readonly Seat[]>({ max: 500 });
  private readonly reads = new SharedReads<readonly Seat[]>();

  constructor(private readonly engine: Engine) {}

  read(old: OldTerms): Promise<readonly Seat[]> {
    return this.reads.read(old.id, async () => {
      const seats = [...this.lastSeen(old)];
      // Version 1 did not fill its seats in order, so any open one may have changed.
      for (let batch = old.version ? 1 : seats.length; ; batch *= 4) {
        const asked = openSeats(seats).slice(0, batch);
        const states = await Promise.all(asked.map((seat) => this.get(old, seat)));
        for (const [index, seat] of asked.entries()) {
          const state = states[index] ?? "open";
          if (old.version && state === "open") return this.remember(old, seats);
          // Nothing is ever stored behind a seat that was closed.
          if (old.version && state === "closed") return seats.map((one) => (one === "open" ? "closed" : one));
          seats[seat] = state;
        }
        // In version 1, a seat may have been filled just after it was read. Only a round without news rules that out.
        const isWhole = old.version ? asked.length < batch : states.every((state) => state === "open");
        if (isWhole) return this.remember(old, seats);
      }
    });
  }

  /** Returns the seats afterwards, or undefined if someone else won the first open one. */
  async offer(old: OldTerms, seats: readonly Seat[], offered: OldAnswer | OldCancellation) {
    const seat = seats.indexOf("open");
    const after = seats.with(seat, offered);
    // The workflow wakes only for a seat where the loop could be accepted. If this ends it sooner, version 2 must be
    // told first, by stopping its clock: it then watches the next seat, and no crash can leave it asleep.
    const endsEarly = after.includes("open") && isDecided(old, after) && outcomeOf(old, after) !== "accepted";
    if (endsEarly && old.version) await this.stopClockEarly(old);
    const held = await this.settle(old, seat, offered);
    if (JSON.stringify(held) !== JSON.stringify(offered)) return undefined;
    if (endsEarly && !old.version) await this.wake(old, after);
    return this.remember(old, after);
  }

  /** Closes every open seat and returns the final states, with any answer that got in first. */
  close(old: OldTerms, seen: readonly Seat[]): Promise<Seat[]> {
    return Promise.all(seen.map((state, seat) => (state === "open" ? this.settle(old, seat) : state)));
  }

  /** Wakes the workflow of a loop that is decided, by closing the last open seat, which it always watches. */
  async wake(old: OldTerms, seats: readonly Seat[]): Promise<void> {
    const last = seats.lastIndexOf("open");
    if (last !== -1) await this.settle(old, last);
  }

  /** Ends the sleeps to the deadline, as far as the loop got in starting them. */
  async stopClocks(old: OldTerms): Promise<void> {
    const clock = await orMissing(this.promises.resolve(clockId(old)));
    const wasStopped = clock && (clock.timeoutAt < old.deadline || decode(clock) === STOPPED_EARLY);
    if (wasStopped) await orMissing(this.promises.resolve(secondClockId(old)));
  }

  private async stopClockEarly(old: OldTerms): Promise<void> {
    const stop = () => this.promises.resolve(clockId(old), encode(STOPPED_EARLY));
    if (await orMissing(stop())) return;
    // The workflow has not started it yet. A timer whose time has passed is stopped from the moment it exists.
    const clock = await this.createChild(old, clockId(old), old.createdAt, { "resonate:timer": "true" });
    if (clock.state === "pending") await stop();
  }

  private lastSeen(old: OldTerms): readonly Seat[] {
    return this.seen.get(old.id) ?? seatNumbers(old).map((seat) => (seat === old.barredSeat ? "closed" : "open"));
  }

  private remember(old: OldTerms, seats: readonly Seat[]): readonly Seat[] {
    const last = this.seen.get(old.id);
    // A read that began before a write may finish after it.
    if (!last || openSeats(seats).length < openSeats(last).length) this.seen.set(old.id, seats);
    return seats;
  }

  private async get(old: OldTerms, seat: number): Promise<Seat> {
    const promise = await orMissing(this.promises.get(seatId(old, seat)));
    return promise ? seatIn(promise) : "open";
  }

  /** Returns what the seat holds afterwards. With nothing to put in it, closes it. */
  private async settle(old: OldTerms, seat: number, offered?: OldAnswer | OldCancellation): Promise<Seat> {
    const id = seatId(old, seat);
    const send = () => this.promises[isAnswer(offered) ? "resolve" : "cancel"](id, offered && encode(offered));
    const settled = await orMissing(send());
    if (settled) return seatIn(settled);
    await this.createChild(old, id, old.deadline);
    return seatIn(await send());
  }

  /** A click can arrive before the workflow has made its children. Creating is idempotent, so either side may be first. */
  private async createChild(old: OldTerms, id: string, timeoutAt: number, tags = {}): Promise<PromiseRecord> {
    if (!(await orMissing(this.promises.get(old.id)))) throw noSuchLoop();
    return this.promises.create(id, timeoutAt, { tags: { ...childTags(old.id), ...tags } });
  }

  private get promises() {
    return this.engine.resonate.promises;
  }
}

import type { PromiseRecord } from "@resonatehq/sdk";
import { LRUCache } from "lru-cache";
import { SharedReads } from "../common/shared-reads.js";
import { Turns } from "../common/turns.js";
import { noSuchLoop } from "../loop/errors.js";
import {
  type Answer,
  type Cancellation,
  isAnswer,
  type Loop,
  openSeats,
  type Seat,
  type Spec,
  seatCount,
  seatNumbers,
} from "../loop/loop.js";
import { isDecided, outcomeOf } from "../loop/rules.js";
import { arrangeSeats } from "../loop/seating.js";
import type { Engine } from "./ports.js";
import { orMissing } from "./sdk.js";
import { decode, encode } from "./values.js";

// The SDK numbers a workflow's children in the order of its calls: the clock, the seats, then the second clock.
const clockId = (spec: Spec) => `${spec.id}:0`;
const seatId = (spec: Spec, seat: number) => `${spec.id}:${seat + 1}`;
const secondClockId = (spec: Spec) => seatId(spec, seatCount(spec));

/** The root's branch gets a child preloaded on replay, and resonate-pg lets a workflow await only external promises. */
export const childTags = (loopId: string) => ({ "resonate:branch": loopId, "resonate:external": "true" });

const seatIn = (promise: PromiseRecord): Seat =>
  promise.state === "pending" ? "open" : (decode<Seat | null>(promise) ?? "closed");

const TIMER = { "resonate:timer": "true" };
const STOPPED_EARLY = "early";

/**
 * A loop's seats, as stored. Every answer and cancel goes to the first one that is open, where the first writer wins.
 * So whoever wins has seen everything that came before, and no race needs a rule of its own.
 */
export class Seats {
  /** What was last seen of each loop. A settled seat never changes. */
  private readonly seen = new LRUCache<string, readonly Seat[]>({ max: 500 });
  /** Every answer has its cards redrawn, so a crowd answering together would otherwise cost n² requests. */
  private readonly reads = new SharedReads<readonly Seat[]>();
  private readonly writers = new Turns();

  constructor(private readonly engine: Engine) {}

  /** Makes the seats and the clock all at once, which the workflow would make one after another. */
  async prepare(spec: Spec): Promise<void> {
    // The same tags as the workflow's own sleep, which a remote engine needs if the store is moved there.
    const sleep = {
      ...TIMER,
      "resonate:target": this.engine.resonate.options().target,
      "resonate:delay": `${spec.deadline}`,
    };
    await Promise.all([
      this.create(spec, clockId(spec), spec.deadline, sleep),
      ...seatNumbers(spec).map((seat) => this.create(spec, seatId(spec, seat), spec.deadline)),
    ]);
  }

  read(spec: Spec): Promise<readonly Seat[]> {
    return this.reads.read(spec.id, async () => {
      const seats = [...this.lastSeen(spec)];
      // Version 1 stored each participant's answer in a seat of their own, so any open seat may have changed.
      for (let batch = spec.version ? 1 : seats.length; ; batch *= 4) {
        const asked = openSeats(seats).slice(0, batch);
        const states = await Promise.all(asked.map((seat) => this.get(spec, seat)));
        for (const [index, seat] of asked.entries()) {
          const state = states[index] ?? "open";
          if (spec.version && state === "open") return this.remember(spec, seats);
          // Nothing is ever stored behind a seat that was closed.
          if (spec.version && state === "closed") return seats.map((one) => (one === "open" ? "closed" : one));
          seats[seat] = state;
        }
        // In version 1, a seat may have been filled just after it was read. Only a round without news rules that out.
        const isWhole = spec.version ? asked.length < batch : states.every((state) => state === "open");
        if (isWhole) return this.remember(spec, seats);
      }
    });
  }

  /**
   * Stores what `entryFor` makes of the loop as it stands at that moment, and returns the seats afterwards. `entryFor`
   * may be called several times, and may throw, or return undefined to store nothing.
   */
  append(spec: Spec, entryFor: (loop: Loop) => Answer | Cancellation | undefined): Promise<readonly Seat[]> {
    return this.writers.take(spec.id, async () => {
      // What was last seen is usually still true, and winning the seat proves it. Anything else needs a fresh look.
      for (let isFresh = !spec.version; ; isFresh = true) {
        const seats = isFresh ? await this.read(spec) : this.lastSeen(spec);
        let entry: Answer | Cancellation | undefined;
        try {
          entry = entryFor({ spec, seats: arrangeSeats(spec, seats), ending: null });
        } catch (error) {
          if (isFresh) throw error;
          continue;
        }
        const after = entry ? await this.offer(spec, seats, entry) : seats;
        if (after) return after;
      }
    });
  }

  /** Closes every open seat and returns the final states, with any answer that got in first. */
  close(spec: Spec, seen: readonly Seat[]): Promise<Seat[]> {
    return Promise.all(seen.map((state, seat) => (state === "open" ? this.settle(spec, seat) : state)));
  }

  /** Wakes the workflow of a loop that is decided, by closing the last open seat, which it always watches. */
  async wake(spec: Spec, seats: readonly Seat[]): Promise<void> {
    const last = seats.lastIndexOf("open");
    if (last !== -1) await this.settle(spec, last);
  }

  /** Ends the sleeps to the deadline, as far as the loop got in starting them. */
  async stopClocks(spec: Spec): Promise<void> {
    const clock = await orMissing(this.promises.resolve(clockId(spec)));
    const wasStopped = clock && (clock.timeoutAt < spec.deadline || decode(clock) === STOPPED_EARLY);
    if (wasStopped) await orMissing(this.promises.resolve(secondClockId(spec)));
  }

  private async stopClockEarly(spec: Spec): Promise<void> {
    const stop = () => this.promises.resolve(clockId(spec), encode(STOPPED_EARLY));
    if (await orMissing(stop())) return;
    // The workflow has not started it yet. A timer whose time has passed is stopped from the moment it exists.
    const clock = await this.createChild(spec, clockId(spec), spec.createdAt, TIMER);
    if (clock.state === "pending") await stop();
  }

  /** Undefined if someone else won the seat. */
  private async offer(spec: Spec, seats: readonly Seat[], entry: Answer | Cancellation) {
    const seat = seats.indexOf("open");
    const after = seats.with(seat, entry);
    // The workflow wakes only for answers that could accept the loop. Stopping its clock makes it watch every answer,
    // and doing that first means that no crash can leave it asleep beside a rejection or a cancel that ended the loop.
    const arranged =
      after.includes("open") && !(isAnswer(entry) && entry.accept && !spec.requirements) && arrangeSeats(spec, after);
    const endsEarly = arranged && isDecided(spec, arranged) && outcomeOf(spec, arranged) !== "accepted";
    if (endsEarly && spec.version) await this.stopClockEarly(spec);
    const held = await this.settle(spec, seat, entry);
    if (JSON.stringify(held) !== JSON.stringify(entry)) return undefined;
    if (endsEarly && !spec.version) await this.wake(spec, after);
    return this.remember(spec, after);
  }

  private lastSeen(spec: Spec): readonly Seat[] {
    return this.seen.get(spec.id) ?? seatNumbers(spec).map((seat) => (seat === spec.barredSeat ? "closed" : "open"));
  }

  private remember(spec: Spec, seats: readonly Seat[]): readonly Seat[] {
    const last = this.seen.get(spec.id);
    // A read that began before a write may finish after it.
    if (!last || openSeats(seats).length < openSeats(last).length) this.seen.set(spec.id, seats);
    return seats;
  }

  private async get(spec: Spec, seat: number): Promise<Seat> {
    const promise = await orMissing(this.promises.get(seatId(spec, seat)));
    return promise ? seatIn(promise) : "open";
  }

  /** Returns what the seat holds afterwards. Without an entry, closes it. */
  private async settle(spec: Spec, seat: number, entry?: Answer | Cancellation): Promise<Seat> {
    const id = seatId(spec, seat);
    const send = () => this.promises[isAnswer(entry) ? "resolve" : "cancel"](id, entry && encode(entry));
    const settled = await orMissing(send());
    if (settled) return seatIn(settled);
    await this.createChild(spec, id, spec.deadline);
    return seatIn(await send());
  }

  /** A click can arrive before the workflow has made its children. Creating is idempotent, so either side may be first. */
  private async createChild(spec: Spec, id: string, timeoutAt: number, tags = {}): Promise<PromiseRecord> {
    if (!(await orMissing(this.promises.get(spec.id)))) throw noSuchLoop();
    return this.create(spec, id, timeoutAt, tags);
  }

  private create(spec: Spec, id: string, timeoutAt: number, tags = {}): Promise<PromiseRecord> {
    const lineage = { "resonate:scope": "global", "resonate:origin": spec.id, "resonate:parent": spec.id };
    return this.promises.create(id, timeoutAt, { tags: { ...lineage, ...childTags(spec.id), ...tags } });
  }

  private get promises() {
    return this.engine.resonate.promises;
  }
}

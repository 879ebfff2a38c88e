import type { Context, Resonate } from "@resonatehq/sdk";
import { branchTags } from "../begin.js";
import { dependenciesOf, noTimeout } from "../context.js";
import { peek, type QuietPromise, quietPromise, sleepUntil, type Workflow, wakeFor } from "../sdk.js";
import { beginMessages, beginWrapUp, deliveriesAtEnd, notify } from "../tasks.js";
import { outcomeOf, progressOf, seatsToWatch, stagesOf } from "./rules.js";
import { Seats } from "./seats.js";
import { everyoneIn, isCancellation, type OldEnding, type OldTerms, type Seat, seatNumbers } from "./stored.js";

export function registerReleased(resonate: Resonate): void {
  // The terms say which version a loop is. The SDK wants a function of its own for each.
  for (const version of [1, 2]) {
    const run = function* (ctx: Context, json: string) {
      return yield* runReleasedLoop(ctx, json);
    };
    resonate.register("loop", run, { version });
  }
}

/** Loops in flight depend on the order of these durable calls, so it must never change. */
export function* runReleasedLoop(ctx: Context, json: string): Workflow<string> {
  const old: OldTerms = JSON.parse(json);
  const clock = sleepUntil(ctx, old.deadline, branchTags(old.id));
  const promises = seatNumbers(old).map(() => quietPromise(ctx, old.deadline, branchTags(old.id)));
  const secondClock = old.version && sleepUntil(ctx, old.deadline, branchTags(old.id));
  const laterStages = old.notifies ? stagesOf(old).slice(1) : [];
  const stageNotices = laterStages.map((stage) => ({
    stage,
    call: ctx.detached(notify, old.id, { kind: "opened" }, noTimeout(ctx)),
  }));
  const escalations = everyoneIn(old).flatMap(({ rights }) => rights.flatMap(({ from }) => from ?? []));
  yield* beginMessages(ctx, old, [...new Set(escalations)]);

  let seen = yield* readSeats(old, promises);
  const watched = seatsToWatch(old, seen);
  if (watched.length > 0) {
    for (const seat of watched) yield* wakeFor(promises[seat]);
    for (const { stage, call } of stageNotices) if (stage <= progressOf(old, seen).stage) yield* call;
    // A watched seat starts the replay again. Only the clock leads on from here.
    yield* clock;
    if (secondClock) {
      // Either the deadline has come, or a rejection or a cancel is on its way and has stopped the clock to say so.
      // It may even have arrived during the calls above.
      seen = yield* readSeats(old, promises);
      const next = seen.indexOf("open");
      if (seatsToWatch(old, seen).length > 0) {
        if (!watched.includes(next)) yield* wakeFor(promises[next]);
        yield* secondClock;
      }
    }
  }

  // Called either way, so that the calls after it keep their numbers. With every seat final there is nothing to do.
  const closing = ctx.run(close, old, seen, noTimeout(ctx));
  const isFinal = !seen.includes("open") && !old.notifies;
  const { seats, deliveries }: Closed = isFinal ? { seats: seen, deliveries: {} } : JSON.parse(yield* closing);

  const outcome = outcomeOf(old, seats);
  const cancellation = seats.find(isCancellation) ?? null;
  yield* beginWrapUp(ctx, old, outcome);
  return JSON.stringify({ outcome, at: Date.now(), seats, cancellation, deliveries } satisfies OldEnding);
}

function* readSeats(old: OldTerms, promises: QuietPromise[]) {
  // The reply to creating one seat may refresh the others. Reading only afterwards gives one snapshot, so that a seat
  // read as open is still open to `wakeFor`, and its answer cannot slip by.
  for (const promise of promises) yield* promise;
  const seats: Seat[] = [];
  for (const [seat, promise] of promises.entries()) {
    const { isSettled, json } = yield* peek(promise);
    if (seat === old.barredSeat) seats.push("closed");
    else seats.push(json ? JSON.parse(json) : isSettled ? "closed" : "open");
  }
  return seats;
}

type Closed = Pick<OldEnding, "seats" | "deliveries">;

/** Closes whatever is still open and returns the final states, so that every acknowledged answer counts. */
async function close(ctx: Context, old: OldTerms, seen: Seat[]): Promise<string> {
  const [seats, deliveries] = await Promise.all([
    new Seats(dependenciesOf(ctx).engine).close(old, seen),
    deliveriesAtEnd(ctx, old),
  ]);
  return JSON.stringify({ seats, deliveries } satisfies Closed);
}

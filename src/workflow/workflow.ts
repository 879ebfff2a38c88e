import type { Context } from "@resonatehq/sdk";
import { escalationTimes } from "../loop/approvers.js";
import type { Deliveries } from "../loop/deliveries.js";
import { type Ending, isCancellation, type Seat, type Spec, seatNumbers } from "../loop/loop.js";
import { progressOf, stagesOf } from "../loop/progress.js";
import { outcomeOf, seatsToWatch } from "../loop/rules.js";
import { dependenciesOf, noTimeout, type Workflow } from "./context.js";
import { peek, type QuietPromise, quietPromise, sleepUntil, wakeFor } from "./sdk.js";
import { childTags } from "./seats.js";
import { callBack, escalate, notify, recordEnd, remind, wrapUp } from "./tasks.js";

/**
 * One loop, from creation to result. The SDK replays this from the top at every wake and numbers its durable calls in
 * order, so loops in flight depend on that order: a new call needs a new version, and must be made only in that.
 */
export function* runLoop(ctx: Context, json: string): Workflow<string> {
  const spec: Spec = JSON.parse(json);
  const clock = sleepUntil(ctx, spec.deadline, childTags(spec.id));
  const promises = seatNumbers(spec).map(() => quietPromise(ctx, spec.deadline, childTags(spec.id)));
  const secondClock = spec.version && sleepUntil(ctx, spec.deadline, childTags(spec.id));
  const laterStages = spec.notifies ? stagesOf(spec).slice(1) : [];
  const stageNotices = laterStages.map((stage) => ({
    stage,
    call: ctx.detached(notify, spec.id, { kind: "opened" }, noTimeout(ctx)),
  }));

  if (spec.notifies) {
    yield* ctx.detached(notify, spec.id, { kind: "opened" }, noTimeout(ctx));
    if (spec.remindEvery)
      yield* ctx.detached(remind, spec.id, spec.createdAt, spec.remindEvery, spec.deadline, noTimeout(ctx));
    for (const at of escalationTimes(spec)) yield* ctx.detached(escalate, spec.id, at, noTimeout(ctx));
  }

  let seen = yield* readSeats(spec, promises);
  const watched = seatsToWatch(spec, seen);
  if (watched.length > 0) {
    for (const seat of watched) yield* wakeFor(promises[seat]);
    for (const { stage, call } of stageNotices) if (stage <= progressOf(spec, seen).stage) yield* call;
    // A watched seat starts the replay again. Only the clock leads on from here.
    yield* clock;
    if (secondClock) {
      // Either the deadline has come, or a rejection or a cancel is on its way and has stopped the clock to say so.
      // It may even have arrived during the calls above.
      seen = yield* readSeats(spec, promises);
      const next = seen.indexOf("open");
      if (seatsToWatch(spec, seen).length > 0) {
        if (!watched.includes(next)) yield* wakeFor(promises[next]);
        yield* secondClock;
      }
    }
  }

  // Called either way, so that the calls after it keep their numbers. With every seat final there is nothing to do.
  const closing = ctx.run(close, spec, seen, noTimeout(ctx));
  const isFinal = !seen.includes("open") && !spec.notifies;
  const { seats, deliveries }: Closed = isFinal ? { seats: seen, deliveries: {} } : JSON.parse(yield* closing);

  const outcome = outcomeOf(spec, seats);
  // The time may differ between replays. It steers nothing, and only one result is ever kept.
  const ending: Ending = {
    outcome,
    at: Date.now(),
    seats,
    cancellation: seats.find(isCancellation) ?? null,
    deliveries,
  };
  const wrappingUp = ctx.detached(wrapUp, spec.id, outcome, noTimeout(ctx));
  // Without messages, wrapping up is two writes. In the result's own commit they need no task to make them durable: if
  // that commit fails, the workflow runs again.
  if (spec.notifies || !dependenciesOf(ctx).sharesCommits) yield* wrappingUp;
  else recordEnd(ctx, spec, outcome).catch(() => {});
  if (spec.callbackUrl) yield* ctx.detached(callBack, spec.id, noTimeout(ctx));
  return JSON.stringify(ending);
}

function* readSeats(spec: Spec, promises: QuietPromise[]) {
  // The reply to creating one seat may refresh the others. Reading only afterwards gives one snapshot, so that a seat
  // read as open is still open to `wakeFor`, and its answer cannot slip by.
  for (const promise of promises) yield* promise;
  const seats: Seat[] = [];
  for (const [seat, promise] of promises.entries()) {
    const { isSettled, json } = yield* peek(promise);
    if (seat === spec.barredSeat) seats.push("closed");
    else seats.push(json ? JSON.parse(json) : isSettled ? "closed" : "open");
  }
  return seats;
}

type Closed = Pick<Ending, "seats" | "deliveries">;

/** Closes whatever is still open and returns the final states, so that every acknowledged answer counts. */
async function close(ctx: Context, spec: Spec, seen: Seat[]): Promise<string> {
  const { ledger, catalog } = dependenciesOf(ctx);
  const [seats, deliveries] = await Promise.all([
    ledger.seats.close(spec, seen),
    spec.notifies ? catalog.deliveries(spec.id) : {},
  ]);
  return JSON.stringify({ seats, deliveries: essentials(deliveries) } satisfies Closed);
}

function essentials(deliveries: Deliveries): Deliveries {
  const kept: Deliveries = {};
  for (const [key, delivery] of Object.entries(deliveries)) {
    if (!delivery || !/^(card:|email:|channel$)/.test(key)) continue;
    const { state, via, error, slackId, notified } = delivery;
    kept[key] = { state, via, error, slackId, notified };
  }
  return kept;
}

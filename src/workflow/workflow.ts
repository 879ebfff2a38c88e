import type { Context } from "@resonatehq/sdk";
import type { Deliveries } from "../loop/deliveries.js";
import { type Ending, isCancellation, type Seat, type Spec, seatNumbers } from "../loop/loop.js";
import { outcomeOf, seatsToWatch } from "../loop/rules.js";
import { dependenciesOf, noTimeout, type Workflow } from "./context.js";
import { childTags } from "./ledger.js";
import { peek, type QuietPromise, quietPromise, sleepUntil, wakeFor } from "./sdk.js";
import { callBack, escalate, notify, remind, wrapUp } from "./tasks.js";

/**
 * One loop, from creation to result. The SDK replays this from the top at every wake and numbers its durable calls in
 * order, so loops in flight depend on that order: to change it, register a new version beside this one.
 */
export function* runLoop(ctx: Context, json: string): Workflow<string> {
  const spec: Spec = JSON.parse(json);
  const clock = sleepUntil(ctx, spec.deadline, childTags(spec.id));
  const promises = seatNumbers(spec).map(() => quietPromise(ctx, spec.deadline, childTags(spec.id)));

  if (spec.notifies) {
    yield* ctx.detached(notify, spec.id, { kind: "opened" }, noTimeout(ctx));
    if (spec.remindEvery)
      yield* ctx.detached(remind, spec.id, spec.createdAt, spec.remindEvery, spec.deadline, noTimeout(ctx));
    if (spec.escalation) yield* ctx.detached(escalate, spec.id, spec.escalation.at, noTimeout(ctx));
  }

  const seen = yield* readSeats(spec, promises);
  const watched = seatsToWatch(spec.rule, seen);
  if (watched.length > 0) {
    for (const seat of watched) yield* wakeFor(promises[seat]);
    // Suspends until the deadline or a watched seat, and goes past this line only for the deadline.
    yield* clock;
  }

  // Called either way, so that the calls after it keep their numbers. With every seat final there is nothing to do.
  const closing = ctx.run(close, spec, seen, noTimeout(ctx));
  const isFinal = !seen.includes("open") && !spec.notifies;
  const { seats, deliveries }: Closed = isFinal ? { seats: seen, deliveries: {} } : JSON.parse(yield* closing);

  const outcome = outcomeOf(spec.rule, seats);
  // The time may differ between replays. It steers nothing, and only one result is ever kept.
  const ending: Ending = {
    outcome,
    at: Date.now(),
    seats,
    cancellation: seats.find(isCancellation) ?? null,
    deliveries,
  };
  yield* ctx.detached(wrapUp, spec.id, outcome, noTimeout(ctx));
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
    ledger.closeSeats(spec, seen),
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

import type { Context } from "@resonatehq/sdk";
import { type Deliveries, type Ending, isCancellation, type Seat, type Spec, seatNumbers } from "../loop/loop.js";
import { outcomeOf, seatsToWatch } from "../loop/rules.js";
import { patiently, sleepUntil, type Workflow, workbench } from "./durable.js";
import { callBack, escalate, notify, remind, wrapUp } from "./errands.js";
import { childTags } from "./ledger.js";

/**
 * One loop, from creation to result. The SDK replays this from the top at every wake and numbers its durable calls in
 * order, so loops in flight depend on that order: to change it, register a new version beside this one.
 */
export function* runLoop(ctx: Context, json: string): Workflow<string> {
  const spec: Spec = JSON.parse(json);
  const clock = sleepUntil(ctx, spec.deadline, childTags(spec.id));
  const promises = seatNumbers(spec).map(() => seatPromise(ctx, spec));

  if (spec.notifies) {
    yield* ctx.detached(notify, spec.id, { kind: "opened" }, patiently(ctx));
    if (spec.remindEvery)
      yield* ctx.detached(remind, spec.id, spec.createdAt, spec.remindEvery, spec.deadline, patiently(ctx));
    if (spec.escalation) yield* ctx.detached(escalate, spec.id, spec.escalation.at, patiently(ctx));
  }

  const seen = yield* readSeats(spec, promises);
  const watched = seatsToWatch(spec.rule, seen);
  if (watched.length > 0) {
    for (const seat of watched) yield* wakeFor(promises[seat]);
    // Suspends until the deadline or a watched seat, and goes past this line only for the deadline.
    yield* clock;
  }

  // Called either way, so that the calls after it keep their numbers. With every seat final there is nothing to do.
  const closing = ctx.run(close, spec, seen, patiently(ctx));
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
  yield* ctx.detached(wrapUp, spec.id, outcome, patiently(ctx));
  if (spec.callbackUrl) yield* ctx.detached(callBack, spec.id, patiently(ctx));
  return JSON.stringify(ending);
}

type SeatPromise = ReturnType<typeof seatPromise>;

function seatPromise(ctx: Context, spec: Spec) {
  const promise = ctx.promise<string>({ tags: childTags(spec.id) });
  // The SDK only takes a timeout from now, and a seat must close at the deadline however late it is created.
  promise.createReq.data.timeoutAt = spec.deadline;
  // A detached promise can be read without the workflow waking for it, or waiting for it before it returns.
  promise.mode = "detached";
  return promise;
}

function* wakeFor(promise: SeatPromise | undefined) {
  if (!promise) return;
  promise.mode = "attached";
  yield* promise;
}

function* readSeats(spec: Spec, promises: SeatPromise[]) {
  // The reply to creating one seat may refresh the others. Reading only afterwards gives one snapshot, so that a seat
  // read as open is still open to `wakeFor`, and its answer cannot slip by.
  for (const promise of promises) yield* promise;
  const seats: Seat[] = [];
  for (const [seat, promise] of promises.entries()) {
    const { value } = yield* promise;
    const json = value?.kind === "error" ? value.error : value?.value;
    if (seat === spec.barredSeat) seats.push("closed");
    else seats.push(json ? JSON.parse(json) : value ? "closed" : "open");
  }
  return seats;
}

type Closed = Pick<Ending, "seats" | "deliveries">;

/** Closes whatever is still open and returns the final states, so that every acknowledged answer counts. */
async function close(ctx: Context, spec: Spec, seen: Seat[]): Promise<string> {
  const { ledger, catalog } = workbench(ctx);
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
    kept[key] = { state: delivery.state, via: delivery.via, error: delivery.error, slackId: delivery.slackId };
  }
  return kept;
}

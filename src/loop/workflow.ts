import type { Context } from "@resonatehq/sdk";
import { patiently, sleepUntil, type Workflow, workbench } from "./durable.js";
import { callBack, escalate, notify, remind } from "./errands.js";
import { childTags } from "./ledger.js";
import {
  type Deliveries,
  type Ending,
  isAnswer,
  isOpenReview,
  type Seat,
  type Spec,
  seatNumbers,
  statusOf,
} from "./loop.js";
import { namesOf } from "./names.js";
import { outcomeOf, seatsToWatch } from "./rules.js";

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

  const seats = yield* readSeats(spec, promises);
  const watched = seatsToWatch(spec.rule, seats);
  if (watched.length > 0) {
    for (const seat of watched) yield* wakeFor(promises[seat]);
    // Suspends until the deadline, a cancel or a watched seat, and goes past this line only for the first two.
    yield* clock;
  }

  const ending = yield* ctx.run(close, spec, seats, patiently(ctx));
  if (spec.notifies) yield* ctx.detached(notify, spec.id, { kind: "ended" }, patiently(ctx));
  if (spec.callbackUrl) yield* ctx.detached(callBack, spec.id, patiently(ctx));
  return ending;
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
    if (seat === spec.barredSeat || value?.kind === "error") seats.push("closed");
    else seats.push(value ? JSON.parse(value.value) : "open");
  }
  return seats;
}

/** Closes whatever is still open and judges the final states, so that every acknowledged answer counts. */
async function close(ctx: Context, spec: Spec, seen: Seat[]): Promise<string> {
  const { ledger, catalog, observer } = workbench(ctx);
  const [cancellation, seats, deliveries] = await Promise.all([
    ledger.stopClock(spec, null),
    ledger.closeSeats(spec, seen),
    spec.notifies ? catalog.deliveries(spec.id) : {},
  ]);
  const outcome = outcomeOf(spec.rule, seats, cancellation !== null);
  const ending: Ending = { outcome, at: Date.now(), seats, cancellation, deliveries: essentials(deliveries) };
  if (isOpenReview(spec))
    await catalog.markAnswered(
      spec.id,
      seats.filter(isAnswer).flatMap(({ by }) => namesOf(by)),
    );
  await catalog.finish(spec.id, statusOf(outcome), ending.at);
  observer.ended(spec.id, outcome, ending.at - spec.createdAt);
  return JSON.stringify(ending);
}

function essentials(deliveries: Deliveries): Deliveries {
  const kept: Deliveries = {};
  for (const [key, delivery] of Object.entries(deliveries)) {
    if (!delivery || !/^(card:|email:|channel$)/.test(key)) continue;
    kept[key] = { state: delivery.state, via: delivery.via, error: delivery.error, slackId: delivery.slackId };
  }
  return kept;
}

import type { Context } from "@resonatehq/sdk";
import { deliveryKey } from "../loop/deliveries.js";
import { isAnswer, isOpenReview, type Outcome, type Spec, statusOf } from "../loop/loop.js";
import { namesOf } from "../loop/names.js";
import { LIMITS } from "../loop/request.js";
import { isOver } from "../loop/rules.js";
import { dependenciesOf, noTimeout, type Workflow } from "./context.js";
import { answerIn, type Notifier, type Occasion } from "./ports.js";
import { sleepUntil } from "./sdk.js";

// Each of these is a durable task of its own, so that a slow Slack, mail server or webhook never holds up a decision.
// The SDK retries a step that throws, and runs it again after a crash.

/** Sends the messages for a loop that is still open. Resolves to when it finished, or to null if the loop is over. */
export async function notify(ctx: Context, loopId: string, occasion: Occasion): Promise<number | null> {
  const { ledger, catalog } = dependenciesOf(ctx);
  const loop = await ledger.read(loopId);
  // `wrapUp` draws the last state, and one more update before it would be wasted.
  if (!loop || isOver(loop)) return null;
  if (occasion.kind === "answered") {
    const answer = answerIn(loop, occasion);
    if (answer) await catalog.markAnswered(loopId, namesOf(answer.by));
  }
  await messengerOf(ctx).notify(loop, occasion);
  return Date.now();
}

/** Everything that follows from a loop's end and that its result need not wait for. */
export async function wrapUp(ctx: Context, loopId: string, outcome: Outcome): Promise<void> {
  const { ledger, catalog } = dependenciesOf(ctx);
  const spec = await ledger.spec(loopId);
  if (!spec) return;
  await recordEnd(ctx, spec, outcome);
  const loop = spec.notifies && (await endedLoop(ctx, loopId));
  if (!loop) return;
  if (isOpenReview(loop.spec))
    await catalog.markAnswered(
      loopId,
      loop.seats.filter(isAnswer).flatMap(({ by }) => namesOf(by)),
    );
  await messengerOf(ctx).notify(loop, { kind: "ended" });
  await catalog.saveDelivery(loopId, deliveryKey.closing, { state: "sent", via: "slack" });
}

export async function recordEnd(ctx: Context, spec: Spec, outcome: Outcome): Promise<void> {
  const { ledger, catalog, observer } = dependenciesOf(ctx);
  await Promise.all([ledger.seats.stopClocks(spec), catalog.finish(spec.id, statusOf(outcome), Date.now())]);
  if (ctx.info.attempt === 1) observer.ended(spec.id, outcome, Date.now() - spec.createdAt);
}

function messengerOf(ctx: Context): Notifier {
  const { messenger } = dependenciesOf(ctx);
  if (messenger) return messenger;
  throw new Error("this loop has messages to send, but this worker has no SLACK_BOT_TOKEN or SMTP_URL");
}

export function* remind(ctx: Context, loopId: string, createdAt: number, every: number, deadline: number): Workflow {
  let last: number | null = createdAt;
  for (let round = 1; round <= LIMITS.reminders && last !== null && last + every < deadline; round++) {
    // Counted from when the last one went out, so that downtime leaves one reminder due and not a burst.
    yield* sleepUntil(ctx, last + every);
    last = yield* ctx.run(notify, loopId, { kind: "reminder", round }, noTimeout(ctx));
  }
}

export function* escalate(ctx: Context, loopId: string, at: number): Workflow {
  yield* sleepUntil(ctx, at);
  yield* ctx.run(notify, loopId, { kind: "escalated", at }, noTimeout(ctx));
}

export function* callBack(ctx: Context, loopId: string): Workflow {
  for (let attempt = 1; ; attempt++) {
    const retryAt = yield* ctx.run(attemptCallback, loopId, attempt, noTimeout(ctx));
    if (retryAt === null) return;
    yield* sleepUntil(ctx, retryAt);
  }
}

async function attemptCallback(ctx: Context, loopId: string, attempt: number): Promise<number | null> {
  const loop = await endedLoop(ctx, loopId);
  const wait = loop ? await dependenciesOf(ctx).webhooks.attempt(loop, attempt) : null;
  return wait === null ? null : Math.round(Date.now() + wait);
}

// The workflow starts these tasks just before it returns, and nobody may hear of a result that the API cannot show yet.
async function endedLoop(ctx: Context, loopId: string) {
  const loop = await dependenciesOf(ctx).ledger.readAtEnd(loopId);
  if (loop && !loop.ending) throw new Error("the loop's result is not recorded yet");
  return loop;
}

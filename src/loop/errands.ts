import type { Context } from "@resonatehq/sdk";
import { patiently, sleepUntil, type Workflow, workbench } from "./durable.js";
import { isAnswer } from "./loop.js";
import { namesOf } from "./names.js";
import { deliveryKey, type Occasion } from "./ports.js";
import { LIMITS } from "./request.js";
import { isDecided } from "./rules.js";

// Each of these is a durable task of its own, so that a slow Slack, mail server or webhook never holds up a decision.
// The SDK retries a step that throws, and runs it again after a crash.

/** Sends the messages for one occasion. Resolves to when it finished, or to null if there is nothing more to send. */
export async function notify(ctx: Context, loopId: string, occasion: Occasion): Promise<number | null> {
  const { ledger, catalog, notifier } = workbench(ctx);
  if (!notifier) throw new Error("this loop has messages to send, but this worker has no SLACK_BOT_TOKEN or SMTP_URL");
  const loop = occasion.kind === "ended" ? await endedLoop(ctx, loopId) : await ledger.read(loopId);
  if (!loop) return null;
  // The "ended" task draws the last state, and one more update before it would be wasted.
  if (occasion.kind !== "ended" && (loop.ending || isDecided(loop.spec.rule, loop.seats))) return null;
  if (occasion.kind === "answered") {
    const answer = loop.seats[occasion.seat];
    if (isAnswer(answer)) await catalog.markAnswered(loopId, namesOf(answer.by));
  }
  await notifier.notify(loop, occasion);
  if (occasion.kind === "ended")
    await catalog.saveDelivery(loopId, deliveryKey.closing, { state: "sent", via: "slack" });
  return Date.now();
}

export function* remind(ctx: Context, loopId: string, createdAt: number, every: number, deadline: number): Workflow {
  let last: number | null = createdAt;
  for (let round = 1; round <= LIMITS.reminders && last !== null && last + every < deadline; round++) {
    // Counted from when the last one went out, so that downtime leaves one reminder due and not a burst.
    yield* sleepUntil(ctx, last + every);
    last = yield* ctx.run(notify, loopId, { kind: "reminder", round }, patiently(ctx));
  }
}

export function* escalate(ctx: Context, loopId: string, at: number): Workflow {
  yield* sleepUntil(ctx, at);
  yield* ctx.run(notify, loopId, { kind: "escalated" }, patiently(ctx));
}

export function* callBack(ctx: Context, loopId: string): Workflow {
  for (let attempt = 1; ; attempt++) {
    const retryAt = yield* ctx.run(attemptCallback, loopId, attempt, patiently(ctx));
    if (retryAt === null) return;
    yield* sleepUntil(ctx, retryAt);
  }
}

async function attemptCallback(ctx: Context, loopId: string, attempt: number): Promise<number | null> {
  const loop = await endedLoop(ctx, loopId);
  const wait = loop ? await workbench(ctx).webhooks.attempt(loop, attempt) : null;
  return wait === null ? null : Math.round(Date.now() + wait);
}

// The workflow starts these tasks just before it returns, and nobody may hear of a result that the API cannot show yet.
async function endedLoop(ctx: Context, loopId: string) {
  const loop = await workbench(ctx).ledger.readAtEnd(loopId);
  if (loop && !loop.ending) throw new Error("the loop's result is not recorded yet");
  return loop;
}

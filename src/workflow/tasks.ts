import type { Context } from "@resonatehq/sdk";
import { type Deliveries, deliveryKey } from "../loop/deliveries.js";
import { type Loop, statusOf } from "../loop/loop.js";
import { namesOf } from "../loop/names.js";
import { LIMITS } from "../loop/request.js";
import { grantIn, sessionIdOf } from "../loop/session.js";
import { isOver, standingOf } from "../loop/standing.js";
import { escalationTimes, type Outcome, stagesOf, type Terms } from "../loop/terms.js";
import { turnsOf } from "../loop/turns.js";
import { beginTaskOf } from "./begin.js";
import { dependenciesOf, noTimeout } from "./context.js";
import type { Notifier, Occasion } from "./ports.js";
import { sleepUntil, type Workflow } from "./sdk.js";
import { watchForUse } from "./unused.js";

// Each of these is a durable task of its own, so that a slow Slack, mail server or webhook never holds up a decision.
// The SDK retries a step that throws, and runs it again after a crash.

type Begun = Pick<Terms, "id" | "createdAt" | "deadline" | "notifies" | "remindEvery" | "callbackUrl">;

/** The first of a workflow's tasks. Every version calls this, so the order of these calls must not change. */
export function* beginMessages(ctx: Context, terms: Begun, escalations: number[]): Workflow {
  if (!terms.notifies) return;
  yield* ctx.detached(notify, terms.id, { kind: "opened" }, noTimeout(ctx));
  if (terms.remindEvery)
    yield* ctx.detached(remind, terms.id, terms.createdAt, terms.remindEvery, terms.deadline, noTimeout(ctx));
  for (const at of escalations) yield* ctx.detached(escalate, terms.id, at, noTimeout(ctx));
}

/** The last of a workflow's tasks, whose order must not change either. */
export function* beginWrapUp(ctx: Context, terms: Begun, outcome: Outcome): Workflow {
  const wrappingUp = ctx.detached(wrapUp, terms.id, outcome, noTimeout(ctx));
  // Without messages, wrapping up is one write. In the result's own commit it needs no task to make it durable: if that
  // commit fails, the workflow runs again.
  if (terms.notifies || !dependenciesOf(ctx).engine.sharesCommits) yield* wrappingUp;
  else recordEnd(ctx, terms, outcome).catch(() => {});
  if (terms.callbackUrl) yield* ctx.detached(callBack, terms.id, noTimeout(ctx));
}

/** What a result keeps of the messages that asked. */
export async function deliveriesAtEnd(ctx: Context, terms: Begun): Promise<Deliveries> {
  const deliveries = terms.notifies ? await dependenciesOf(ctx).catalog.deliveries(terms.id) : {};
  const kept: Deliveries = {};
  for (const [key, delivery] of Object.entries(deliveries)) {
    if (!delivery || !/^(card:|email:|channel$)/.test(key)) continue;
    const { state, via, error, slackId, notified } = delivery;
    kept[key] = { state, via, error, slackId, notified };
  }
  return kept;
}

/**
 * Does what follows from an entry. It is begun before the entry is written, so it survives any crash of the writer, and
 * it follows whichever entry ends up at that index.
 */
export async function followEntry(ctx: Context, loopId: string, index: number): Promise<void> {
  const { ledger } = dependenciesOf(ctx);
  let loop = await ledger.read(loopId);
  if (loop && !isOver(loop) && loop.entries.length <= index) {
    await ledger.histories.written(loop.terms, index);
    loop = await ledger.read(loopId);
  }
  if (!loop || loop.ending) return;
  if (isOver(loop)) return ledger.wake(loopId);
  if (!loop.terms.notifies) return;
  const occasion = occasionOf(loop, index);
  if (occasion.kind === "opened") await beginStageTasks(ctx, loop);
  await notify(ctx, loopId, occasion);
}

/** The reminders and escalations that count from when a later stage was asked. Each begins once, by its name. */
async function beginStageTasks(ctx: Context, loop: Loop): Promise<void> {
  const { terms } = loop;
  const { stageTimes, places, progress } = standingOf(loop);
  const begin = (name: string, func: string, ...args: number[]) =>
    beginTaskOf(dependenciesOf(ctx).engine, terms, name, func, [terms.id, ...args]);
  const askedAt = stageTimes.get(progress.stage);
  if (askedAt === undefined) return;
  if (terms.remindEvery)
    await begin(`r${progress.stage}`, "remind-from", askedAt, terms.remindEvery, terms.deadline, firstRoundOf(loop));
  const moved = places.filter(({ id, from }) => from !== terms.places[id]?.from);
  for (const at of escalationTimes({ ...terms, places: moved }))
    if (at < terms.deadline) await begin(`x${at}`, "escalate", at);
}

/** Each stage's reminders have numbers of their own. A released loop has one series, whatever its stages. */
const firstRoundOf = (loop: Loop) =>
  1 + (loop.terms.rule.answersAreFinal ? 0 : standingOf(loop).stageTimes.size * LIMITS.reminders);

function occasionOf({ terms, entries }: Loop, index: number): Occasion {
  const entry = entries[index];
  const stageAfter = (count: number) => standingOf({ terms, entries: entries.slice(0, count) }).progress.stage;
  const isOnlyCount =
    entry?.type === "answered" &&
    !entry.replacesEarlier &&
    (stagesOf(terms).length === 1 || stageAfter(index) === stageAfter(index + 1));
  return {
    kind: isOnlyCount ? "answered" : "opened",
    ...(entry && "approver" in entry && { approver: entry.approver }),
    ...(entry?.type === "regrouped" && { followsRegrouping: true }),
  };
}

/** Sends the messages for a loop that is still open. Resolves to when it finished, or to null if they are not due. */
export async function notify(ctx: Context, loopId: string, occasion: Occasion): Promise<number | null> {
  const { ledger, catalog, whereabouts } = dependenciesOf(ctx);
  const looksAtPeople = whereabouts && occasion.kind !== "answered";
  let loop = await ledger.read(loopId);
  // A regrouping rests on what Slack has just told one process, and another's older memory would undo it.
  if (loop && looksAtPeople && !("followsRegrouping" in occasion)) loop = await whereabouts.regroup(loop);
  // `wrapUp` draws the last state, and one more update before it would be wasted.
  if (!loop || isOver(loop)) return null;
  // A later stage's reminders have taken over, and they reach everyone who is awaited.
  if (occasion.kind === "reminder" && occasion.round < firstRoundOf(loop)) return null;
  if (loop.entries.length > 0) await Promise.all([catalog.saveTurns(turnsOf(loop)), listNewcomers(ctx, loop)]);
  await messengerOf(ctx).notify(loop, occasion);
  const sentAt = Date.now();
  if (looksAtPeople && (await whereabouts.noteAbsences(loop))) await messengerOf(ctx).refresh(loop, [deliveryKey.away]);
  return sentAt;
}

/** Everything that follows from a loop's end and that its result need not wait for. */
export async function wrapUp(ctx: Context, loopId: string, outcome: Outcome): Promise<void> {
  const { ledger, catalog } = dependenciesOf(ctx);
  const terms = await ledger.terms(loopId);
  if (!terms) return;
  await recordEnd(ctx, terms, outcome);
  const loop = terms.notifies && (await endedLoop(ctx, loopId));
  if (!loop) return;
  await listNewcomers(ctx, loop);
  await messengerOf(ctx).notify(loop, { kind: "ended" });
  await watchForUse(dependenciesOf(ctx), loop);
  const session = sessionIdOf(terms);
  // A new standing yes must have its Revoke at once. Anything else only moves a count.
  if (session) await messengerOf(ctx).showSession(session, { isUrgent: grantIn(loop) !== undefined });
  await catalog.saveDelivery(loopId, deliveryKey.closing, { state: "sent", via: "slack" });
}

/** Whoever is given a place, answers as a backup or answers an open review becomes a participant by that. */
function listNewcomers(ctx: Context, loop: Loop): Promise<void> {
  const standing = standingOf(loop);
  const given = standing.approvers.slice(loop.terms.approvers.length).map(({ person }) => person);
  const others = standing.standingAnswers.filter(({ approver }) => standing.approver(approver)?.role !== "participant");
  const names = [...given, ...others.map(({ by }) => by)].flatMap(namesOf);
  return dependenciesOf(ctx).catalog.addParticipants(loop.terms.id, names);
}

async function recordEnd(ctx: Context, terms: Begun, outcome: Outcome): Promise<void> {
  const { ledger, catalog, observer } = dependenciesOf(ctx);
  await Promise.all([ledger.tidy(terms.id), catalog.finish(terms.id, statusOf(outcome), Date.now())]);
  if (ctx.info.attempt === 1) observer.ended(terms.id, outcome, Date.now() - terms.createdAt);
}

function messengerOf(ctx: Context): Notifier {
  const { messenger } = dependenciesOf(ctx);
  if (messenger) return messenger;
  throw new Error("this loop has messages to send, but this worker has no SLACK_BOT_TOKEN or SMTP_URL");
}

export function* remind(ctx: Context, loopId: string, createdAt: number, every: number, deadline: number): Workflow {
  yield* remindFrom(ctx, loopId, createdAt, every, deadline, 1);
}

/** One stage's reminders, numbered from `first`. */
export function* remindFrom(
  ctx: Context,
  loopId: string,
  askedAt: number,
  every: number,
  deadline: number,
  first: number,
): Workflow {
  let last: number | null = askedAt;
  for (let round = first; round < first + LIMITS.reminders && last !== null && last + every < deadline; round++) {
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

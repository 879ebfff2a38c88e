import type { Context } from "@resonatehq/sdk";
import { standing } from "../loop/standing.js";
import { escalationTimes, type Terms } from "../loop/terms.js";
import { branchTags } from "./begin.js";
import { dependenciesOf, noTimeout } from "./context.js";
import type { Result } from "./ports.js";
import { sleepUntil, type Workflow } from "./sdk.js";
import { beginMessages, beginWrapUp, deliveriesAtEnd } from "./tasks.js";

/**
 * One loop, from creation to result: ask, sleep to the deadline, and record what the history says. Whoever writes the
 * deciding entry stops the clock, so the workflow runs twice however long the history is.
 *
 * The SDK replays this from the top when it wakes, and numbers its durable calls in order. Loops in flight depend on
 * that order, so a new call needs a new version.
 */
export function* runLoop(ctx: Context, json: string): Workflow<string> {
  const terms: Terms = JSON.parse(json);
  const clock = sleepUntil(ctx, terms.deadline, branchTags(terms.id));
  if (!terms.settled) {
    yield* beginMessages(ctx, terms, escalationTimes(terms));
    yield* clock;
  }

  // Called either way, so that the calls after it keep their numbers. A decided history is final, so where this
  // process has seen it and there are no deliveries to read, the step and its two commits can be spared.
  const closing = ctx.run(close, terms, noTimeout(ctx));
  const seen = dependenciesOf(ctx).ledger.histories.lastSeen(terms);
  const { entries, deliveries }: Closed =
    !terms.notifies && standing(terms, seen).outcome ? { entries: seen, deliveries: {} } : JSON.parse(yield* closing);

  const { outcome = "timed_out" } = standing(terms, entries);
  yield* beginWrapUp(ctx, terms, outcome);
  // The time may differ between replays. It steers nothing, and only one result is ever kept.
  return JSON.stringify({ outcome, at: Date.now(), entries, deliveries } satisfies Result);
}

type Closed = Pick<Result, "entries" | "deliveries">;

async function close(ctx: Context, terms: Terms): Promise<string> {
  const [entries, deliveries] = await Promise.all([
    dependenciesOf(ctx).ledger.histories.close(terms),
    deliveriesAtEnd(ctx, terms),
  ]);
  return JSON.stringify({ entries, deliveries } satisfies Closed);
}

import type { Context, Resonate } from "@resonatehq/sdk";
import { SECOND } from "../common/duration.js";
import { found } from "../loop/errors.js";
import type { Cancellation, Spec } from "../loop/loop.js";
import { isOver } from "../loop/rules.js";
import { beginLoop, taskOptions } from "./begin.js";
import { type Dependencies, dependenciesOf } from "./context.js";
import { argumentOf, orMissing } from "./sdk.js";
import { codec } from "./values.js";

// A revision is two writes: cancel the old loop, then begin the new. It is recorded as a task first, so that a crash
// between them leaves neither both open nor none. The creator does the same work at once, and each part counts once.

export const revisionTaskId = (loopId: string) => `${loopId}-revise`;

/** Returns the terms that stand, which are the first that were recorded for this id. */
export async function recordRevision(resonate: Resonate, spec: Spec): Promise<Spec> {
  await resonate.beginRpc(revisionTaskId(spec.id), "revise", JSON.stringify(spec), taskOptions(resonate));
  return found(await recordedRevision(resonate, spec.id));
}

export async function recordedRevision(resonate: Resonate, loopId: string): Promise<Spec | undefined> {
  const task = await orMissing(resonate.promises.get(revisionTaskId(loopId)));
  return task && JSON.parse(argumentOf(codec, task));
}

export async function revise(ctx: Context, json: string): Promise<void> {
  await replaceWith(dependenciesOf(ctx), JSON.parse(json));
}

export async function replaceWith({ ledger, engine }: Dependencies, spec: Spec): Promise<void> {
  const cancellation: Cancellation = { canceled: true, by: null, reason: null, supersededBy: spec.id };
  for (const loopId of spec.revision?.cancels ?? []) {
    const old = await ledger.spec(loopId);
    if (!old) continue;
    await ledger.seats.append(old, (loop) => (isOver(loop) ? undefined : cancellation));
    // It can take no answer now. This short wait is so that no list shows both as pending either.
    await ledger.readAtEnd(loopId, AbortSignal.timeout(3 * SECOND));
  }
  await beginLoop(engine.resonate, spec);
}

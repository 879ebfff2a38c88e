import type { Context } from "@resonatehq/sdk";
import { SECOND } from "../common/duration.js";
import { cancel } from "../loop/actions.js";
import { found } from "../loop/errors.js";
import { revisionAfter } from "../loop/revision.js";
import { SLACK_OWNER, type Terms } from "../loop/terms.js";
import { firstTurns } from "../loop/turns.js";
import { beginLoop, taskOptions, termsAsJson } from "./begin.js";
import { type Dependencies, dependenciesOf } from "./context.js";
import { holdingsOf, isLost, revisionTaskId } from "./losses.js";
import { argumentOf, orMissing } from "./sdk.js";
import { codec } from "./values.js";

// A revision is two writes: cancel the old loop, then begin the new. It is recorded as a task first, so that a crash
// between them leaves neither both open nor none. The creator does the same work at once, and each part counts once.

/** Returns the terms that stand, which are the first that were recorded for this id. */
export async function recordRevision(parts: Dependencies, terms: Terms): Promise<Terms> {
  const { resonate } = parts.engine;
  await resonate.beginRpc(revisionTaskId(terms.id), "revise", termsAsJson(terms), taskOptions(resonate));
  return found(await recordedRevision(parts, terms.id));
}

export async function recordedRevision({ engine, ledger }: Dependencies, loopId: string): Promise<Terms | undefined> {
  const task = await orMissing(engine.resonate.promises.get(revisionTaskId(loopId)));
  return task && ledger.termsIn(argumentOf(codec, task));
}

export async function revise(ctx: Context, json: string): Promise<void> {
  const parts = dependenciesOf(ctx);
  await replaceWith(parts, parts.ledger.termsIn(json));
}

export async function replaceWith({ ledger, engine, catalog }: Dependencies, terms: Terms): Promise<void> {
  // The record of a revision can outlive its loop, which must not begin again.
  if (!(await catalog.startOf(terms.id)) || (await isLost(holdingsOf(engine), catalog, terms.id))) return;
  const by = (terms.owner === SLACK_OWNER && terms.requester) || { key: terms.createdBy };
  // This comes first, so that an approval which beats the cancel cannot be spent beside the new loop.
  for (const loopId of terms.outdates ?? [])
    if (await ledger.terms(loopId)) await ledger.uses.offer(loopId, { supersededBy: terms.id });
  let { revision } = terms;
  for (const loopId of terms.revision?.cancels ?? []) {
    if (!(await ledger.outline(loopId))) continue;
    const { loop } = await ledger.append(loopId, (old) =>
      cancel(old, { at: Date.now(), by, reason: null, supersededBy: terms.id }),
    );
    if (revision?.of === loopId) revision = revisionAfter(revision, loop);
    // It can take no answer now. This short wait is so that no list shows both as pending either.
    await ledger.readAtEnd(loopId, AbortSignal.timeout(3 * SECOND));
  }
  await beginLoop(engine, { ...terms, revision });
  await Promise.all([catalog.markBegun(terms.id), catalog.saveTurns(firstTurns(terms))]);
}

import { deliveryKey } from "../loop/deliveries.js";
import { sessionIdOf } from "../loop/session.js";
import type { Ledger } from "../workflow/ledger.js";
import { revisionTaskId } from "../workflow/losses.js";
import type { Catalog, Engine } from "../workflow/ports.js";

/** Deletes the loops that ended before `cutoff`, and returns how many. The engine has the last word on "ended". */
export async function pruneLoops(
  parts: { engine: Engine; ledger: Ledger; catalog: Catalog; beforeDeleting?(): Promise<void> },
  cutoff: number,
): Promise<number> {
  const { engine, ledger, catalog } = parts;

  async function prune(loopId: string): Promise<boolean> {
    const loop = await ledger.outline(loopId);
    if (loop) {
      const { terms, ending } = loop;
      if (!ending || ending.at >= cutoff) return false;
      // Cards that are still to be closed, and a webhook still being retried, need the loop.
      const deliveries = await catalog.deliveries(loopId);
      if (terms.notifies && !deliveries[deliveryKey.closing]) return false;
      if (terms.callbackUrl && (deliveries[deliveryKey.webhook]?.state ?? "pending") === "pending") return false;
    }
    await parts.beforeDeleting?.();
    // Together, which on the embedded store is one commit, so that the loop never looks lost in between.
    await Promise.all([ledger.forget(loopId), engine.forget(revisionTaskId(loopId)), catalog.remove(loopId)]);
    // A session's messages are kept under its own id, and go with its last call.
    const session = loop && sessionIdOf(loop.terms);
    if (session && (await catalog.list({ person: { names: [session], roles: ["session"] }, limit: 1 })).length === 0)
      await catalog.remove(session);
    return true;
  }

  await catalog.dropDrafts(cutoff);
  let pruned = 0;
  for await (const ids of catalog.olderThan(cutoff)) {
    pruned += (await Promise.all(ids.map(prune))).filter(Boolean).length;
    // An embedded store answers reads at once, which would never let a request in between pages.
    await new Promise(setImmediate);
  }
  await catalog.dropSessions();
  return pruned;
}

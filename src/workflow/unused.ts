import type { Context } from "@resonatehq/sdk";
import { deliveryKey } from "../loop/deliveries.js";
import type { Loop } from "../loop/loop.js";
import type { Terms } from "../loop/terms.js";
import { beginTaskOf } from "./begin.js";
import { type Dependencies, dependenciesOf, noTimeout } from "./context.js";
import { sleepUntil, type Workflow } from "./sdk.js";

// An agent that was interrupted while it waited never comes for its yes, and "Approved" alone would suggest that the
// call ran. The watcher leaves its mark and then reads the use, and a redeem writes the use and then reads the mark,
// so one of them always draws the cards last.

export async function watchForUse({ engine, ledger, unusedAfter }: Dependencies, { terms, ending }: Loop) {
  if (!terms.call || terms.settled || ending?.outcome !== "accepted" || (await ledger.uses.of(terms.id))) return;
  await beginTaskOf(engine, terms, "unused", "watch-use", [terms.id, ending.at + unusedAfter]);
}

export async function showLateUse({ engine, catalog }: Dependencies, terms: Terms): Promise<void> {
  if (terms.call && !terms.settled && (await catalog.delivery(terms.id, deliveryKey.unused)))
    await beginTaskOf(engine, terms, "late", "show-use", [terms.id]);
}

export function* watchUse(ctx: Context, loopId: string, until: number): Workflow {
  yield* sleepUntil(ctx, until);
  yield* ctx.run(showUse, loopId, noTimeout(ctx));
}

export async function showUse(ctx: Context, loopId: string): Promise<void> {
  const { ledger, catalog, messenger } = dependenciesOf(ctx);
  const loop = await ledger.read(loopId);
  const wasInTime = (await ledger.uses.of(loopId)) && !(await catalog.delivery(loopId, deliveryKey.unused));
  if (!loop || wasInTime) return;
  await catalog.saveDelivery(loopId, deliveryKey.unused, { state: "sent", via: "slack" });
  await messenger?.notify(loop, { kind: "ended" });
}

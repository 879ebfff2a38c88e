import { LoopError } from "../loop/errors.js";
import { recordedRevision } from "../workflow/revisions.js";
import type { ServiceParts } from "./parts.js";

/** Refuses a create that a later one has overtaken, even if that one has ended. The caller holds the series' lock. */
export async function refuseOvertaken(parts: ServiceParts, series: string[], order: number | undefined): Promise<void> {
  if (order === undefined) return;
  const ids = await parts.catalog.list({ person: { names: series, roles: ["series"] }, limit: 100 });
  // A loop that is recorded will begin, even if its create crashed.
  const all = await Promise.all(ids.map(async (id) => (await parts.ledger.terms(id)) ?? recordedRevision(parts, id)));
  const later = all.find((terms) => (terms?.concurrencyOrder ?? 0) > order);
  if (!later) return;
  throw new LoopError(
    "closed",
    `Nobody was asked, because a newer request with this concurrency key came first: loop ${later.id} has the order ${later.concurrencyOrder}, and this one has ${order}.`,
  );
}

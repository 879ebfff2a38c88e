import { changesBetween } from "../content/changes.js";
import { termsThatDiffer } from "../loop/differences.js";
import { invalidField } from "../loop/errors.js";
import type { Loop } from "../loop/loop.js";
import { type Caller, permitRevision } from "../loop/permission.js";
import type { CreateRequest } from "../loop/request.js";
import { lastRejection, withRejection } from "../loop/revision.js";
import { isOver, standingOf } from "../loop/standing.js";
import type { Revision, Terms } from "../loop/terms.js";
import { changedValues } from "../loop/values.js";
import { recordedRevision, recordRevision, replaceWith } from "../workflow/revisions.js";
import { identifyRequester } from "./identify.js";
import type { ServiceParts } from "./parts.js";
import { currentIn, refuseOvertaken, withSequels } from "./series.js";

type Draft = Omit<Terms, "revision" | "series">;

/** The loop that a request names in `supersedes`, if the caller may supersede it. */
export async function findSuperseded(
  parts: ServiceParts,
  request: CreateRequest,
  caller: Caller,
): Promise<Terms | undefined> {
  if (!request.supersedes) return undefined;
  const terms = await parts.ledger.terms(request.supersedes);
  if (!terms) throw invalidField("supersedes", "names no loop: check that the id was copied whole");
  permitRevision(terms, caller.slackId ? await identifyRequester(parts, terms, caller.slackId) : caller);
  return terms;
}

/**
 * Cancels whatever is open in these series, then begins the loop. Creates in one series take turns, on every machine.
 * `claim` adds the catalog's entry, and gives the id to use, which differs if an idempotency key had one already.
 */
export function beginInSeries(
  parts: ServiceParts,
  draft: Draft,
  { series, superseded, text }: { series: string[]; superseded: Terms | undefined; text: string },
  claim: (terms: Terms) => Promise<string>,
): Promise<Terms> {
  const { ledger, catalog } = parts;
  async function work(): Promise<Terms> {
    const related = superseded ? await withSequels(parts, series, superseded) : series;
    const placed = { ...draft, series: related[0], continues: related.slice(1) };
    await refuseOvertaken(parts, series, draft.concurrencyOrder);
    const id = await claim(placed);
    const listed = await currentIn(parts, related);
    const others = [...new Set([...listed, ...(superseded ? [superseded.id] : [])])].filter((other) => other !== id);
    // A create that crashed may have canceled its predecessor without beginning. It is finished first, to keep the order.
    for (const other of others) {
      const unfinished = !(await ledger.terms(other)) && (await recordedRevision(parts, other));
      if (unfinished) await replaceWith(parts, unfinished);
    }
    const loops = (await Promise.all(others.map((other) => ledger.read(other)))).filter((loop) => loop !== undefined);
    const open = loops.filter((loop) => !isOver(loop));
    const latest = open[0] ?? loops.find((loop) => !standingOf(loop).cancellation?.supersededBy);
    const rejected = latest && lastRejection(latest);
    const named = loops.find(({ terms }) => terms.id === superseded?.id);
    // After a yes, a key's next loop is a new request. After a no, it is another try.
    const previous = open[0] ?? named ?? (rejected && latest);
    const changes = previous
      ? changesBetween(await ledger.whole(previous.terms), { ...draft, description: text })
      : null;
    const revision = previous && withRejection(revisionOf(previous, draft, open, changes), rejected);
    const outdates = loops
      .filter((loop) => !isOver(loop) || standingOf(loop).outcome === "accepted")
      .map(({ terms }) => terms.id);
    const terms = await recordRevision(parts, { ...placed, id, revision, outdates });
    await replaceWith(parts, terms);
    return terms;
  }
  // Always locked in the same order, so that two creates cannot wait for each other.
  return series.toSorted().reduce((inner, name) => () => catalog.exclusively(`series/${name}`, inner), work)();
}

function revisionOf(previous: Loop, next: Draft, open: Loop[], changes: Revision["changes"]): Revision {
  const { terms } = previous;
  const { outcome = "canceled" } = standingOf(previous);
  return {
    of: terms.id,
    number: (terms.revision?.number ?? 1) + 1,
    cancels: open.map((loop) => loop.terms.id),
    outcome,
    rejections: [],
    changes,
    differs: termsThatDiffer(terms, next),
    changedValues: next.values && changedValues(terms, next),
    formerPolicy: terms.policy?.name === next.policy?.name ? undefined : terms.policy?.name,
  };
}

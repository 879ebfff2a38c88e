import { hash } from "node:crypto";
import { changesBetween } from "../content/changes.js";
import { termsThatDiffer } from "../loop/differences.js";
import { invalidField } from "../loop/errors.js";
import type { Loop } from "../loop/loop.js";
import { type Caller, permitRevision } from "../loop/permission.js";
import type { CreateRequest } from "../loop/request.js";
import { isOver, standingOf } from "../loop/standing.js";
import type { Revision, Terms } from "../loop/terms.js";
import { recordedRevision, recordRevision, replaceWith } from "../workflow/revisions.js";
import { identifyRequester } from "./identify.js";
import type { ServiceParts } from "./parts.js";

// Loops that revise one another form a series, and at most one loop of a series is open.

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

/** The series that a new loop belongs to, and after it any other that it continues. None for an ordinary loop. */
export function seriesFor(
  { concurrency_key: key }: CreateRequest,
  caller: Caller,
  superseded: Terms | undefined,
): string[] {
  const named = (...parts: unknown[]) =>
    hash("sha256", JSON.stringify([caller.id, caller.slackId, ...parts]), "base64url");
  const continued =
    superseded && ((superseded.owner === caller.id && superseded.series) || named("loop", superseded.id));
  return [...new Set([key && named("key", key), continued].filter((name) => typeof name === "string"))];
}

/**
 * Cancels whatever is open in these series, then begins the loop. Creates in one series take turns, on every machine.
 * `claim` adds the catalog's entry, and gives the id to use, which differs if an idempotency key had one already.
 */
export function beginInSeries(
  parts: ServiceParts,
  draft: Draft,
  { series, superseded }: { series: string[]; superseded: Terms | undefined },
  claim: (terms: Terms) => Promise<string>,
): Promise<Terms> {
  const { ledger, catalog } = parts;
  async function work(): Promise<Terms> {
    const id = await claim({ ...draft, series: series[0] });
    const listed = await catalog.list({
      person: { names: series, roles: ["series"] },
      statuses: ["PENDING"],
      limit: 100,
    });
    const others = [...new Set([...listed, ...(superseded ? [superseded.id] : [])])].filter((other) => other !== id);
    // A create that crashed may have canceled its predecessor without beginning. It is finished first, to keep the order.
    for (const other of others) {
      const unfinished = !(await ledger.terms(other)) && (await recordedRevision(parts, other));
      if (unfinished) await replaceWith(parts, unfinished);
    }
    const loops = (await Promise.all(others.map((other) => ledger.read(other)))).filter((loop) => loop !== undefined);
    const open = loops.filter((loop) => !isOver(loop));
    const previous = open[0] ?? loops.find(({ terms }) => terms.id === superseded?.id);
    const revision = previous && revisionOf(previous, draft, open);
    const terms = await recordRevision(parts, { ...draft, id, series: series[0], revision });
    await replaceWith(parts, terms);
    return terms;
  }
  // Always locked in the same order, so that two creates cannot wait for each other.
  return series.toSorted().reduce((inner, name) => () => catalog.exclusively(`series/${name}`, inner), work)();
}

function revisionOf(previous: Loop, next: Draft, open: Loop[]): Revision {
  const { terms } = previous;
  const { outcome = "canceled", rejections } = standingOf(previous);
  return {
    of: terms.id,
    number: (terms.revision?.number ?? 1) + 1,
    cancels: open.map((loop) => loop.terms.id),
    outcome,
    rejections: rejections.slice(0, 3).map(({ by, comment }) => ({ by, comment })),
    changes: changesBetween(terms, next),
    differs: termsThatDiffer(terms, next),
    formerPolicy: terms.policy?.name === next.policy?.name ? undefined : terms.policy?.name,
  };
}

import { hash } from "node:crypto";
import { changesBetween } from "../content/changes.js";
import { termsThatDiffer } from "../loop/differences.js";
import { invalidField } from "../loop/errors.js";
import type { Loop, Revision, Spec } from "../loop/loop.js";
import { type Caller, permitRevision } from "../loop/permission.js";
import type { CreateRequest } from "../loop/request.js";
import { isOver, outcomeOf, tally } from "../loop/rules.js";
import { recordedRevision, recordRevision, replaceWith } from "../workflow/revisions.js";
import { identifyRequester } from "./identify.js";
import type { ServiceParts } from "./parts.js";

// Loops that revise one another form a series, and at most one loop of a series is open.

type Draft = Omit<Spec, "revision" | "series">;

/** The loop that a request names in `supersedes`, if the caller may supersede it. */
export async function findSuperseded(
  parts: ServiceParts,
  request: CreateRequest,
  caller: Caller,
): Promise<Spec | undefined> {
  if (!request.supersedes) return undefined;
  const spec = await parts.ledger.spec(request.supersedes);
  if (!spec) throw invalidField("supersedes", "names no loop: check that the id was copied whole");
  permitRevision(spec, caller.slackId ? await identifyRequester(parts, spec, caller.slackId) : caller);
  return spec;
}

/** The series that a new loop belongs to, and after it any other that it continues. None for an ordinary loop. */
export function seriesFor(
  { concurrency_key: key }: CreateRequest,
  caller: Caller,
  superseded: Spec | undefined,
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
  { series, superseded }: { series: string[]; superseded: Spec | undefined },
  claim: (spec: Spec) => Promise<string>,
): Promise<Spec> {
  const { engine, ledger, catalog } = parts;
  async function work(): Promise<Spec> {
    const id = await claim({ ...draft, series: series[0] });
    const listed = await catalog.list({
      person: { names: series, roles: ["series"] },
      statuses: ["PENDING"],
      limit: 100,
    });
    const others = [...new Set([...listed, ...(superseded ? [superseded.id] : [])])].filter((other) => other !== id);
    // A create that crashed may have canceled its predecessor without beginning. It is finished first, to keep the order.
    for (const other of others) {
      const unfinished = !(await ledger.spec(other)) && (await recordedRevision(engine.resonate, other));
      if (unfinished) await replaceWith(parts, unfinished);
    }
    const loops = (await Promise.all(others.map((other) => ledger.read(other)))).filter((loop) => loop !== undefined);
    const open = loops.filter((loop) => !isOver(loop));
    const previous = open[0] ?? loops.find(({ spec }) => spec.id === superseded?.id);
    const revision = previous && revisionOf(previous, draft, open);
    const spec = await recordRevision(engine.resonate, { ...draft, id, series: series[0], revision });
    await replaceWith(parts, spec);
    return spec;
  }
  // Always locked in the same order, so that two creates cannot wait for each other.
  return series.toSorted().reduce((inner, name) => () => catalog.exclusively(`series/${name}`, inner), work)();
}

function revisionOf(previous: Loop, next: Draft, open: Loop[]): Revision {
  const { spec, seats } = previous;
  return {
    of: spec.id,
    number: (spec.revision?.number ?? 1) + 1,
    cancels: open.map((loop) => loop.spec.id),
    outcome: isOver(previous) ? outcomeOf(spec, seats) : "canceled",
    rejections: tally(seats)
      .rejections.slice(0, 3)
      .map(({ by, comment }) => ({ by, comment })),
    changes: changesBetween(spec, next),
    differs: termsThatDiffer(spec, next),
    formerPolicy: spec.policy?.name === next.policy?.name ? undefined : spec.policy?.name,
  };
}

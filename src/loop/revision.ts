import type { Loop } from "./loop.js";
import { standingOf } from "./standing.js";
import type { Revision } from "./terms.js";

interface Rejected {
  version: number;
  rejections: Revision["rejections"];
}

/** The latest rejection in a series, as of this loop. Each version hands it on, until one is approved. */
export function lastRejection(loop: Loop): Rejected | undefined {
  const { outcome, rejections } = standingOf(loop);
  const { number = 1, rejections: earlier = [], rejectedVersion = number - 1 } = loop.terms.revision ?? {};
  if (outcome === "accepted") return undefined;
  if (rejections.length > 0)
    return { version: number, rejections: rejections.slice(0, 3).map(({ by, comment }) => ({ by, comment })) };
  return earlier.length > 0 ? { version: rejectedVersion, rejections: earlier } : undefined;
}

export const withRejection = (revision: Revision, rejected: Rejected | undefined): Revision => ({
  ...revision,
  rejections: rejected?.rejections ?? [],
  rejectedVersion: rejected?.version === revision.number - 1 ? undefined : rejected?.version,
});

/** A revision is written down before it cancels the last version, which an answer or the deadline may end first. */
export const revisionAfter = (revision: Revision, last: Loop): Revision =>
  withRejection({ ...revision, outcome: standingOf(last).outcome ?? "timed_out" }, lastRejection(last));

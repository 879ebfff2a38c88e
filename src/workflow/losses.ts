import type { Catalog, Engine } from "./ports.js";
import { orMissing } from "./sdk.js";

export const revisionTaskId = (loopId: string) => `${loopId}-revise`;

/** As much of an engine as it takes to tell what it has lost. */
export interface Holdings {
  sharesCommits: boolean;
  /** A promise's state as it is now, never from memory. */
  stateOf(promiseId: string): Promise<string | undefined>;
}

export const holdingsOf = ({ resonate, sharesCommits }: Engine): Holdings => ({
  sharesCommits,
  stateOf: async (id) => (await orMissing(resonate.promises.get(id)))?.state,
});

/** Whether a loop that the catalog lists was begun, and is no longer in the engine. */
export async function isLost(engine: Holdings, catalog: Pick<Catalog, "startOf">, loopId: string): Promise<boolean> {
  if (await engine.stateOf(loopId)) return false;
  const start = await catalog.startOf(loopId);
  if (!start || start === "claimed") return false;
  // One file does not lose half of a commit, and a revision's unfinished task has yet to begin its loop.
  if (start === "unknown" && (engine.sharesCommits || (await engine.stateOf(revisionTaskId(loopId))) === "pending")) {
    return false;
  }
  // It may have begun since the first look.
  return !(await engine.stateOf(loopId));
}

export async function lostAmong(engine: Holdings, catalog: Pick<Catalog, "startOf">, ids: string[]): Promise<string[]> {
  const lost = await Promise.all(ids.map((id) => isLost(engine, catalog, id)));
  return ids.filter((_, index) => lost[index]);
}

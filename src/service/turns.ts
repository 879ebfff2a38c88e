import { SECOND } from "../common/duration.js";
import { ifPrompt } from "../common/within.js";
import { namesOf, type Person } from "../loop/names.js";
import { turnsOf } from "../loop/turns.js";
import type { TurnQuery } from "../workflow/ports.js";
import type { Directory, Group } from "./directory.js";
import type { ServiceParts } from "./parts.js";

/**
 * The query for the loops that wait for this person. First the catalog catches up with the engine wherever it knows
 * that it is behind: on loops from releases, on loops without messages, and on entries whose task has yet to run.
 */
export async function turnQueryFor({ catalog, ledger, directory }: ServiceParts, person: Person): Promise<TurnQuery> {
  const { slackId } = person;
  const groups = slackId && directory ? await ifPrompt(SECOND, groupsWith(directory, slackId)) : undefined;
  const names = namesOf(person);
  const behind = await catalog.behindOnTurns([...names, ...(groups ?? []).map(({ id }) => id)], Date.now());
  while (behind.length > 0) {
    const loops = await Promise.all(behind.splice(0, 100).map((id) => ledger.read(id)));
    await catalog.saveTurns(...loops.flatMap((loop) => (loop ? turnsOf(loop) : [])));
  }
  return { names, groups, now: Date.now() };
}

async function groupsWith(directory: Directory, slackId: string): Promise<Group[]> {
  const ids = (await directory.groupNamesOf(slackId)).filter((name) => !name.startsWith("@"));
  const groups = await Promise.all(ids.map((id) => directory.group(id)));
  return groups.flatMap((group) => (group?.members.includes(slackId) ? group : []));
}

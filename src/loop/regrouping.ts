import { sortedJson } from "../common/json.js";
import type { Entry, Regrouping } from "./entries.js";
import type { Loop } from "./loop.js";
import { type Person, samePerson } from "./names.js";
import { isOver, standingOf } from "./standing.js";
import type { Place } from "./terms.js";

// User groups change while a loop waits. This is an action like those in `actions.ts`. It only steers who is asked:
// the right to answer is checked against Slack at each click.

export const MOST_REGROUPINGS = 50;

/** Who is in each of a loop's groups, less bots and deactivated accounts. */
export type Groups = ReadonlyMap<string, readonly (Person & { slackId: string })[]>;

const NO_CHANGE = { left: [], takers: [] };

/** Records how the groups differ from the loop's places, if that is news. `at` is when Slack was asked. */
export function regroup(loop: Loop, groups: Groups, at: number): Entry[] {
  const earlier = loop.entries.filter((entry) => entry.type === "regrouped");
  const last = earlier.at(-1);
  if (isOver(loop) || loop.terms.rule.answersAreFinal) return [];
  if (earlier.length >= MOST_REGROUPINGS || (last && last.at > at)) return [];
  // No entry can follow the last one allowed, so that one says that nobody has left, and everyone stays asked.
  const current = earlier.length === MOST_REGROUPINGS - 1 ? NO_CHANGE : changesIn(loop, groups);
  const { left, takers } = last ?? NO_CHANGE;
  return sortedJson(current) === sortedJson({ left, takers }) ? [] : [{ type: "regrouped", at, ...current }];
}

function changesIn(loop: Loop, groups: Groups): Pick<Regrouping, "left" | "takers"> {
  const standing = standingOf(loop);
  const { requester } = loop.terms;
  const isIn = (place: Place, { slackId }: Person) =>
    place.groups?.some((group) => groups.get(group)?.some((member) => member.slackId === slackId));
  const vacant = standing.places.flatMap((place) => {
    const holder = standing.holderOf(place);
    return place.groups && holder && !holder.isBarred && !isIn(place, holder.person) ? [{ place, holder }] : [];
  });
  const members = new Map([...groups.values()].flat().map((member) => [member.slackId, member]));
  const takers = [...members.keys()].sort().flatMap((slackId) => {
    const person = { email: members.get(slackId)?.email ?? null, slackId };
    const listed = standing.approvers.find((one) => samePerson(one.person, person));
    if (listed?.isBarred || (requester && samePerson(requester, person))) return [];
    const own = listed ? standing.placesOf(listed).filter((place) => !place.from && (isIn(place, person) ?? true)) : [];
    const couldTake = vacant.some(
      ({ place }) => isIn(place, person) && !own.some(({ requirement }) => requirement === place.requirement),
    );
    const theirs = [...groups.keys()].filter((id) => groups.get(id)?.some((one) => one.slackId === slackId));
    return couldTake ? [{ person, groups: theirs }] : [];
  });
  return { left: vacant.map(({ place, holder }) => ({ place: place.id, holder: holder.id })), takers };
}

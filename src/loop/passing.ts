import type { Issue } from "../common/errors.js";
import { refuseOldClick, refuseUnlessOpen, takeOver } from "./actions.js";
import type { Entry, Handover, Occurrence } from "./entries.js";
import { invalidField, LoopError } from "./errors.js";
import type { Loop } from "./loop.js";
import { labelOf, type Person, samePerson } from "./names.js";
import { type Identity, permitAnswer, placesFor } from "./permission.js";
import { type Standing, standingOf } from "./standing.js";
import { type Approver, approverIdAt, isOpenReview, type Terms } from "./terms.js";

// An approver gives their place to a colleague. This is an action like those in `actions.ts`.

const MOST_PASSES = 10;

/** Throws unless the terms let anyone pass a place on. */
export function permitPassing(terms: Terms): void {
  if (terms.passOn && !isOpenReview(terms)) return;
  throw new LoopError("forbidden", "Whoever asked chose the approvers, and did not allow passing this on.");
}

export function passOn(loop: Loop, giver: Identity, colleague: Identity, when: Occurrence): Entry[] {
  const { terms, entries } = loop;
  const standing = standingOf(loop);
  permitPassing(terms);
  const permit = permitAnswer(terms, standing, giver, when.at);
  const { approver } = permit;
  refuseUnlessOpen(loop, when.at, "it can no longer be passed on");
  const known = knownAs(standing, colleague);
  const passes = entries.filter((entry) => entry.type === "passed_on" && entry.from === approver.id);
  const usable = placesFor(standing, permit);
  const last = passes.at(-1);
  if (standing.hasPassedOn(approver) && last?.type === "passed_on" && known.some(({ id }) => id === last.to.id))
    return [];
  refuseOldClick(loop, approver, when);

  if (standing.answerOf(approver)) throw conflict("You have answered this. Take that back before you pass it on.");
  if (usable.length === 0) throw conflict("Someone else has your place, so you have none to pass on.");
  if (passes.length >= MOST_PASSES) throw conflict(`You have passed this on ${MOST_PASSES} times, which is the limit.`);
  refuseColleague(terms, standing, colleague, known);

  // A backup's place that has not begun goes too, or the giver could still approve later.
  const notBegun = standing.placesOf(approver).filter(({ from = 0 }) => from > when.at);
  const vacated = takeOver(standing, approver, usable, when.at);
  const position = standingOf({ terms, entries: [...entries, ...vacated] }).approvers.length;
  const to: Approver = known[0] ?? { id: approverIdAt(position), role: "unlisted", person: colleague.person };
  const places = [...usable, ...notBegun].map(({ id }) => id);
  return [...vacated, { type: "passed_on", ...when, from: approver.id, by: approver.person, to, places }];
}

/** The approvers of this loop who are this person. */
const knownAs = (standing: Standing, { listedAs, person }: Identity) => [
  ...listedAs,
  ...standing.approvers.filter((one) => samePerson(one.person, person)),
];

function refuseColleague({ passOn }: Terms, standing: Standing, colleague: Identity, known: Approver[]): void {
  const { person, accountType, groups } = colleague;
  const refusal = (why: string) => invalidField("to", `is ${labelOf(person)}, ${why}`);
  if (colleague.isRequester || known.some(({ isBarred }) => isBarred)) throw refusal("who asked for this");
  if (accountType === "bot") throw refusal("which is a bot");
  if (accountType === "deactivated") throw refusal("whose account is deactivated");
  const hasPart = (one: Approver) => standing.placesOf(one).length > 0 || standing.answerOf(one);
  if (known.some(hasPart) || standing.answerFrom(person.slackId)) throw refusal("who is an approver of this already");
  if (passOn === true && accountType !== "full") throw refusal("who is not a full member of the workspace");
  const isOnList = (name: string) =>
    name === person.email || name === person.slackId || groups.get(name)?.has(person.slackId ?? "");
  if (passOn !== true && !passOn?.some(isOnList)) throw refusal("who is not among those that this may be passed to");
}

const conflict = (message: string) => new LoopError("already_decided", message);

/** What is wrong with the colleague who was named, in a person's words rather than the API's. */
export function colleagueFault(issues: Issue[] = []): string | undefined {
  const fault = issues.find(({ field }) => field === "to");
  return fault && `That ${fault.message}.`;
}

/** The places that people chose to pass on, oldest first. */
export const passesIn = ({ entries }: Loop) =>
  entries.filter((entry): entry is Handover => entry.type === "passed_on" && entry.from !== undefined);

/** Who gave this approver the place that they hold. */
export function giverTo(loop: Loop, approver: Approver): Person | undefined {
  if (standingOf(loop).hasPassedOn(approver)) return undefined;
  return passesIn(loop).findLast(({ to }) => to.id === approver.id)?.by;
}

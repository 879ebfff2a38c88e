import type { Answer, Cancellation, Entry, Handover, Occurrence } from "./entries.js";
import { LoopError } from "./errors.js";
import type { Loop } from "./loop.js";
import { labelOf } from "./names.js";
import { approverFor, type Identity, noVacancy, type Permit, permitAnswer, placesFor } from "./permission.js";
import { isOver, MOST_WITHDRAWALS, type Standing, standingOf } from "./standing.js";
import { type Approver, isOpenReview, type Place } from "./terms.js";
import { readOffer, repeats } from "./verdict.js";
import { answerVerb } from "./wording.js";

// What people can do to a loop. Each function looks at the loop as it stands, and returns the entries to add: none if
// that has been done already. It throws the reason if it cannot be done. If someone else adds an entry first, it is
// called again with that entry in sight, so no race needs a rule of its own.

/** An approval or a rejection. `decision` is as it was sent. */
export function answer(loop: Loop, identity: Identity, decision: unknown, when: Occurrence): Entry[] {
  const standing = standingOf(loop);
  const permit = permitAnswer(loop.terms, standing, identity, when.at);
  const offer = readOffer(loop.terms, decision);
  const { approver } = permit;
  const { accept } = offer.verdict;
  const earlier = standing.answerOf(approver);
  if (earlier && repeats(offer, earlier)) return [];
  refuseOldClick(loop, approver, when, accept);

  // A script that sends two different answers has a bug. A person who presses Reject has changed their mind.
  const isChangeOfMind = earlier?.accept && !accept && when.via === "slack" && !loop.terms.rule.answersAreFinal;
  if (earlier && (!isChangeOfMind || isOver(loop))) throw alreadyDecided(loop, earlier);
  if (isOver(loop)) throw tooLate(loop, when.at, "your answer was not recorded");
  const places = earlier ? [] : placesToUse(standing, permit, accept, when.at);
  if (offer.fault) throw offer.fault;

  const said = { type: "answered", approver: approver.id, by: approver.person, ...offer.verdict, ...when } as const;
  if (earlier) return [{ ...said, fills: earlier.fills, places: earlier.places, replacesEarlier: true }];
  const fills = isOpenReview(loop.terms) ? [0] : places.map(({ requirement }) => requirement);
  const stoodInFor = places.some(({ isSubstitute }) => isSubstitute)
    ? loop.terms.places.find((place) => !place.isSubstitute && standing.isFree(place))
    : undefined;
  return [
    ...takeOver(standing, approver, places, when.at),
    { ...said, fills, places: [...places, ...(stoodInFor ? [stoodInFor] : [])].map(({ id }) => id) },
  ];
}

export function takeBack(loop: Loop, identity: Identity, when: Occurrence): Entry[] {
  const standing = standingOf(loop);
  refuseUnlessOpen(loop, when.at, "your answer can no longer be taken back");
  const approver = approverFor(standing, identity);
  const earlier = approver && standing.answerOf(approver);
  if (!earlier) return [];
  refuseOldClick(loop, approver, when);
  if (!standing.canTakeBack(approver)) {
    throw new LoopError(
      "already_decided",
      `You have taken an answer back ${MOST_WITHDRAWALS} times, so this one stands.`,
    );
  }
  return [{ type: "withdrew", approver: approver.id, by: earlier.by, ...when }];
}

/** Whoever is canceling has been through `permitCancel` or `permitRevision`. */
export const cancel = (loop: Loop, cancellation: Omit<Cancellation, "type">): Entry[] =>
  isOver(loop) ? [] : [{ type: "canceled", ...cancellation }];

/** The places that an answer uses. A veto may use none. */
function placesToUse(standing: Standing, permit: Permit, accept: boolean, now: number): Place[] {
  const { approver, own } = permit;
  const places = placesFor(standing, permit);
  if (isOpenReview(standing.terms) || places.some((place) => standing.isInTurn(place))) return places;
  if (!accept && standing.canVeto(approver, now, [...own, ...places])) return places;
  if (places.length > 0) {
    throw new LoopError("forbidden", "It is not your turn yet: an earlier stage has to approve first.");
  }
  const replacement = own.length > 0 && standing.replacementFor(approver);
  if (!replacement) throw noVacancy();
  const deed = replacement.hasAnswered ? "has already answered in your place" : "has your place now";
  throw new LoopError("already_decided", `${labelOf(replacement.by)} ${deed}.`);
}

/** Gives `to` those of these places that people who have left a group still hold. */
export function takeOver(standing: Standing, to: Approver, places: Place[], at: number): Handover[] {
  const leavers = new Set(places.flatMap((place) => standing.holderOf(place) ?? []).filter(({ id }) => id !== to.id));
  return [...leavers].map((leaver) => ({
    type: "passed_on",
    at,
    by: leaver.person,
    to,
    places: places.filter((place) => standing.holderOf(place) === leaver).map(({ id }) => id),
    hasLeft: true,
  }));
}

/** Slack may deliver a click twice, and late. One from before a person's latest entry must not undo that entry. */
export function refuseOldClick({ entries }: Loop, { id }: Approver, when: Occurrence, accept?: boolean): void {
  const { clickedAt, isFromDialog } = when;
  if (clickedAt === undefined) return;
  // A dialog may have been open all along. A no from one is refused only if that very no was recorded before.
  const isNoFromDialog = isFromDialog && accept === false;
  const isLater = (entry: Omit<Occurrence, "via">) =>
    entry.clickedAt === clickedAt || (!isNoFromDialog && (entry.clickedAt ?? entry.at) > clickedAt);
  const theirs = entries.flatMap((entry): Omit<Occurrence, "via">[] => {
    if (entry.type === "passed_on") return entry.from === id ? [entry] : [];
    return "approver" in entry && entry.approver === id ? [entry] : [];
  });
  if (!theirs.some(isLater)) return;
  throw new LoopError(
    "already_decided",
    "You have changed your answer since you pressed that, so it was not recorded.",
  );
}

function alreadyDecided(loop: Loop, { accept, approver }: Answer): LoopError {
  const way = standingOf(loop).canTakeBack({ id: approver }) ? " unless you take it back" : "";
  const message = `You already ${answerVerb(loop.terms, accept)} this, and the first decision stands${way}.`;
  return new LoopError("already_decided", message);
}

/** For anything but an answer or a cancel. */
export function refuseUnlessOpen(loop: Loop, now: number, consequence: string): void {
  if (isOver(loop)) throw tooLate(loop, now, consequence);
  if (!loop.terms.rule.answersAreFinal) return;
  throw new LoopError("already_decided", `This request was made before Loopgate was upgraded, so ${consequence}.`);
}

function tooLate(loop: Loop, now: number, consequence: string): LoopError {
  const outcome = loop.ending?.outcome ?? standingOf(loop).outcome;
  const why =
    outcome !== "timed_out" ? `was already ${outcome}` : now >= loop.terms.deadline ? "timed out" : "has already ended";
  return new LoopError("closed", `This request ${why}, so ${consequence}.`);
}

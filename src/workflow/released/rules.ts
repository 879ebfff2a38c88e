import type { Outcome } from "../../loop/terms.js";
import { claimsOf, keyOf, matchingOf, usedRights } from "./loans.js";
import { everyoneIn, isAnswer, isCancellation, type OldTerms, openSeats, requirementsOf, type Seat } from "./stored.js";

// The rules that these loops began under, and so must finish under.

export const stagesOf = (old: OldTerms) =>
  [...new Set(requirementsOf(old).map(({ stage }) => stage))].sort((a, b) => a - b);

export function progressOf(old: OldTerms, seats: readonly Seat[]) {
  const accepted = seats.filter(isAnswer).filter(({ accept }) => accept === true);
  // Each person once, in an order that does not depend on who clicked first.
  const approvals = [...new Map(accepted.map((one) => [one.voter, one])).values()];
  approvals.sort(({ voter: a }, { voter: b }) => a.length - b.length || (a < b ? -1 : 1));
  const requirements = requirementsOf(old);
  const { matching, requirementOf, sharesRights } = matchingOf(approvals.map(claimsOf), requirements.length);
  const stages = stagesOf(old).map((stage) => ({
    stage,
    missing: requirements.reduce(
      (sum, { stage: own, count }, index) => sum + (own === stage ? count - matching.fill(index, count) : 0),
      0,
    ),
  }));
  const current = stages.find(({ missing }) => missing > 0) ?? stages.at(-1);
  return {
    missing: stages.reduce((sum, { missing }) => sum + missing, 0),
    missingInStage: current?.missing ?? 0,
    stage: current?.stage ?? 1,
    sharesRights,
    /** The requirement that each approver counts for. */
    placed: new Map(approvals.map(({ voter }, person) => [voter, requirementOf(person)])),
  };
}

/** Whether every requirement could still be met, if all who have not answered approved. */
function canBeMet(old: OldTerms, seats: readonly Seat[]): boolean {
  const answers = seats.filter(isAnswer);
  const used = usedRights(answers);
  const answered = new Set(answers.map(({ voter }) => voter));
  const possible = everyoneIn(old)
    .filter(({ isBarred }) => !isBarred)
    .map(({ id, rights }) =>
      rights
        // Someone who answered after leaving a group leaves their right in it to a newcomer.
        .filter(({ groups, from }) => !answered.has(id) || (groups && !from))
        .map(({ requirement }) => ({ approver: id, requirement }))
        .filter((claim) => !used.has(keyOf(claim))),
    );
  const approvals = answers.filter(({ accept }) => accept).map(claimsOf);
  const { matching } = matchingOf([...approvals, ...possible], requirementsOf(old).length);
  return requirementsOf(old).every(({ count }, index) => matching.fill(index, count) === count);
}

const hasRejection = (seats: readonly Seat[]) => seats.some((seat) => isAnswer(seat) && seat.accept !== true);

/** Whether the loop has nothing more to wait for. Once true, it stays so. */
export function isDecided(old: OldTerms, seats: readonly Seat[]): boolean {
  const open = openSeats(seats).length;
  if (open === 0 || seats.some(isCancellation) || (old.rule.veto && hasRejection(seats))) return true;
  if (!old.rule.endsEarly) return false;
  const { missing } = progressOf(old, seats);
  return missing === 0 || missing > open || (old.requirements !== undefined && !canBeMet(old, seats));
}

/** The outcome, from the final answers alone: the order in which they came plays no part. */
export function outcomeOf(old: OldTerms, seats: readonly Seat[]): Outcome {
  if (seats.some(isCancellation)) return "canceled";
  if (old.rule.veto && hasRejection(seats)) return "rejected";
  if (progressOf(old, seats).missing === 0) return "accepted";
  return hasRejection(seats) ? "rejected" : "timed_out";
}

/**
 * The seats that the workflow must wake for, or none once the loop is decided. Answers fill the seats in order, so if
 * it takes n more to accept the loop or meet its stage, the nth open seat is the one. The last is always watched too.
 */
export function seatsToWatch(old: OldTerms, seats: readonly Seat[]): number[] {
  // Seats are closed only once a loop is over. The answer that ended it may have come after its seat was read.
  if (seats.some((state, seat) => state === "closed" && seat !== old.barredSeat)) return [];
  const open = openSeats(seats);
  // An answer behind an open seat means that the open one was filled after it was read. Watching it reads them again.
  if (old.version && seats.findLastIndex(isAnswer) > (open[0] ?? Infinity)) return open.slice(0, 1);
  if (isDecided(old, seats)) return [];
  const { missing, missingInStage } = progressOf(old, seats);
  const needed = !old.rule.endsEarly ? open.length : old.notifies ? missingInStage : missing;
  if (old.version) return open.filter((_, index) => index === needed - 1 || index === open.length - 1);
  // Version 1 cannot be told of a rejection beforehand, so it also watches every seat where one could end the loop.
  const toReject = old.rule.veto ? 1 : old.rule.endsEarly ? open.length - missing + 1 : needed;
  return open.slice(Math.min(needed, toReject) - 1);
}

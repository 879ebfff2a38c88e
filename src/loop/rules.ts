import {
  type Answer,
  isAnswer,
  isCancellation,
  type Loop,
  type Outcome,
  openSeats,
  type Seat,
  type Spec,
} from "./loop.js";
import { canBeMet, progressOf } from "./progress.js";
import { arrangeSeats } from "./seating.js";

export function tally(seats: readonly Seat[]) {
  const answers = seats.filter(isAnswer);
  return {
    approvals: answers.filter((answer) => answer.accept === true),
    rejections: answers.filter((answer) => answer.accept !== true),
    open: seats.filter((seat) => seat === "open").length,
  };
}

/** Whether the loop has nothing more to wait for. Once true, it stays so. */
export function isDecided(spec: Spec, seats: readonly Seat[]): boolean {
  const decided = decisions.get(seats) ?? decides(spec, seats);
  decisions.set(seats, decided);
  return decided;
}

const decisions = new WeakMap<readonly Seat[], boolean>();

function decides(spec: Spec, seats: readonly Seat[]): boolean {
  const { rule } = spec;
  const { rejections, open } = tally(seats);
  if (open === 0 || seats.some(isCancellation) || (rule.veto && rejections.length > 0)) return true;
  if (!rule.endsEarly) return false;
  const { missing } = progressOf(spec, seats);
  return missing === 0 || missing > open || (spec.requirements !== undefined && !canBeMet(spec, seats));
}

/** Whether answering is over. A loop is decided a moment before its workflow records the ending. */
export const isOver = ({ spec, seats, ending }: Loop) => ending !== null || isDecided(spec, seats);

/**
 * The stored seats that the workflow must wake for, or none once the loop is decided. Answers fill the seats in order,
 * so if it takes n more to accept the loop or meet its stage, the nth open seat is the one. That spares most clicks a
 * replay. The last open seat is always watched too.
 */
export function seatsToWatch(spec: Spec, stored: readonly Seat[]): number[] {
  const seats = arrangeSeats(spec, stored);
  // Seats are closed only once a loop is over. The answer that ended it may have come after its seat was read.
  const isClosing = stored.some((state, seat) => state === "closed" && seat !== spec.barredSeat);
  if (isClosing) return [];
  const open = openSeats(stored);
  // An answer behind an open seat means that the open one was filled after it was read. Watching it reads them again.
  if (spec.version && stored.findLastIndex(isAnswer) > (open[0] ?? Infinity)) return open.slice(0, 1);
  if (isDecided(spec, seats)) return [];
  const { missing, missingInStage } = progressOf(spec, seats);
  const needed = !spec.rule.endsEarly ? open.length : spec.notifies ? missingInStage : missing;
  if (spec.version) return open.filter((_, index) => index === needed - 1 || index === open.length - 1);
  // Version 1 cannot be told of a rejection beforehand, so it also watches every seat where one could end the loop.
  const toReject = spec.rule.veto ? 1 : spec.rule.endsEarly ? open.length - missing + 1 : needed;
  return open.slice(Math.min(needed, toReject) - 1);
}

/** The outcome, from the final answers alone: the order in which they came plays no part. */
export function outcomeOf(spec: Spec, seats: readonly Seat[]): Outcome {
  const { rejections } = tally(seats);
  if (seats.some(isCancellation)) return "canceled";
  if (spec.rule.veto && rejections.length > 0) return "rejected";
  if (progressOf(spec, seats).missing === 0) return "accepted";
  return rejections.length > 0 ? "rejected" : "timed_out";
}

/** The approval whose choice or edit stands: the earliest, and between equals the first seat's. */
export const decidingApproval = (seats: readonly Seat[]): Answer | undefined =>
  tally(seats).approvals.toSorted((a, b) => a.at - b.at)[0];

/** The approvals of the text and the choice that stand. In version 1, two that raced could both be recorded. */
export function agreeingApprovals(seats: readonly Seat[]): Answer[] {
  const deciding = decidingApproval(seats);
  return tally(seats).approvals.filter(
    ({ choice, edited }) => choice === deciding?.choice && edited === deciding?.edited,
  );
}

import { type Answer, isAnswer, isCancellation, type Loop, type Outcome, type Rule, type Seat } from "./loop.js";

export function tally(seats: readonly Seat[]) {
  const answers = seats.filter(isAnswer);
  return {
    approvals: answers.filter((answer) => answer.accept === true),
    rejections: answers.filter((answer) => answer.accept !== true),
    open: seats.filter((seat) => seat === "open").length,
  };
}

/** The fewest further answers after which the loop could end. Zero once it should, and then for good. */
function answersToEnd(rule: Rule, seats: readonly Seat[]): number {
  const { approvals, rejections, open } = tally(seats);
  if (seats.some(isCancellation) || (rule.veto && rejections.length > 0)) return 0;
  const missing = rule.required - approvals.length;
  const toSettleQuorum = rule.endsEarly ? Math.min(missing, open - missing + 1) : open;
  return Math.max(0, Math.min(toSettleQuorum, rule.veto ? 1 : open));
}

export const isDecided = (rule: Rule, seats: readonly Seat[]) => answersToEnd(rule, seats) === 0;

/** Whether answering is over. A loop is decided a moment before its workflow records the ending. */
export const isOver = ({ spec, seats, ending }: Loop) => ending !== null || isDecided(spec.rule, seats);

/**
 * The seats that the workflow must wake for, or none once the loop is decided. If it takes n more answers to end the
 * loop, any n - 1 seats can go unwatched, since the nth answer has to land on one of the others. That spares most
 * clicks a replay. The last open seat is always watched, which is where a cancel goes.
 */
export function seatsToWatch(rule: Rule, seats: readonly Seat[]): number[] {
  const needed = answersToEnd(rule, seats);
  if (needed === 0) return [];
  return seats.flatMap((seat, index) => (seat === "open" ? [index] : [])).slice(needed - 1);
}

/** The outcome, from the final state of every promise. A veto or a cancel that raced the last approval outranks it. */
export function outcomeOf(rule: Rule, seats: readonly Seat[]): Outcome {
  const { approvals, rejections } = tally(seats);
  if (seats.some(isCancellation)) return "canceled";
  if (rule.veto && rejections.length > 0) return "rejected";
  if (new Set(approvals.map((answer) => answer.voter)).size >= rule.required) return "accepted";
  return rejections.length > 0 ? "rejected" : "timed_out";
}

/** The approval whose choice or edit stands: the earliest, and between equals the first seat's. */
export const decidingApproval = (seats: readonly Seat[]): Answer | undefined =>
  tally(seats).approvals.toSorted((a, b) => a.at - b.at)[0];

/** The approvals of the text and the choice that stand. Two that raced may have approved different things. */
export function agreeingApprovals(seats: readonly Seat[]): Answer[] {
  const deciding = decidingApproval(seats);
  return tally(seats).approvals.filter(
    ({ choice, edited }) => choice === deciding?.choice && edited === deciding?.edited,
  );
}

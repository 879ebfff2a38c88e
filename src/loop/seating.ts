import { approverIdAt } from "./approvers.js";
import { type Answer, isAnswer, isOpenReview, type Seat, type Spec } from "./loop.js";
/**
 * Answers are stored in the order they came. This puts each where people look for it: in its participant's seat, or for
 * a stand-in in the seat of the one they stood in for. With `require`, stand-ins come after the participants instead.
 */
export function arrangeSeats(spec: Spec, stored: readonly Seat[]): Seat[] {
  if (isOpenReview(spec)) return [...stored];
  const seatOf = (id: string) =>
    id.startsWith("#") && Number(id.slice(1)) < spec.participants.length ? Number(id.slice(1)) : undefined;
  const seats = stored.map((_, seat): Seat | undefined => (seat === spec.barredSeat ? "closed" : undefined));
  const standIns: [Answer, number | undefined][] = [];
  for (const [at, seat] of stored.entries()) {
    if (!isAnswer(seat)) continue;
    const own = seatOf(seat.voter);
    // In version 1, a stand-in's answer was stored in the seat of the one they stood in for.
    const isImplied = !seat.fills && own === undefined;
    const answer = isImplied ? { ...seat, replaces: [{ approver: approverIdAt(at), requirement: 0 }] } : seat;
    const replaced = spec.requirements
      ? undefined
      : answer.replaces?.flatMap(({ approver }) => seatOf(approver) ?? [])[0];
    if (replaced === undefined && own !== undefined && !seats[own]) seats[own] = answer;
    else standIns.push([answer, replaced]);
  }
  // A participant who vetoes takes their seat back, and their stand-in moves to a free one.
  const unseated = standIns.filter(([answer, seat]) => {
    if (seat === undefined || seats[seat]) return true;
    seats[seat] = answer;
    return false;
  });
  const from = spec.requirements ? spec.participants.length : 0;
  for (const [answer] of unseated) {
    const free = seats.indexOf(undefined, from);
    seats[free === -1 ? seats.length : free] = answer;
  }
  const rest = stored.filter((seat, at) => !isAnswer(seat) && at !== spec.barredSeat).reverse();
  return seats.map((seat) => seat ?? rest.pop() ?? "closed");
}

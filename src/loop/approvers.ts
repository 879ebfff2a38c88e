import { type Answer, isAnswer, isOpenReview, type Loop, type Seat, type Spec, seatNumbers } from "./loop.js";
import type { Person } from "./names.js";
import { isOver } from "./rules.js";

/**
 * Someone who has one vote in a loop. Approvers are passed whole or by id. Only seats are passed as numbers.
 */
export interface Approver {
  /** Stored in their answer. It is the same however they answer, which is what holds them to one vote. */
  id: string;
  /** A reviewer is whoever answers an open review. */
  role: "participant" | "backup" | "reviewer";
  person: Person;
  /** Only a participant has a seat of their own. */
  seat: number | null;
}

/** The id of the approver who is listed at this position. Promise ids store the position. */
export const approverIdAt = (position: number) => `#${position}`;

export const positionOf = ({ id }: Approver) => Number(id.slice(1));

/** Everyone whom the loop names: the participants, then the backups. */
export function approversOf({ participants, escalation }: Spec): Approver[] {
  return [...participants, ...(escalation?.backups ?? [])].map((person, position) => ({
    id: approverIdAt(position),
    person,
    ...(position < participants.length ? { role: "participant", seat: position } : { role: "backup", seat: null }),
  }));
}

/** The requester, when they are listed as a participant but may not decide. */
export const isBarred = (spec: Spec, { seat }: Approver) => seat !== null && seat === spec.barredSeat;

/** The seats that an approver's answer may go to, in the order they are tried. */
export const seatsFor = (spec: Spec, { seat }: Approver) =>
  seat === null ? seatNumbers(spec).filter((other) => other !== spec.barredSeat) : [seat];

/** An approver's own answer, in whichever seat it landed. */
export const answerOf = (seats: readonly Seat[], { id }: Approver) =>
  seats.filter(isAnswer).find((answer) => answer.voter === id);

/** Whether the answer in a participant's seat was given by someone else. */
export const isStandIn = (spec: Spec, seat: number, answer: Answer) =>
  !isOpenReview(spec) && answer.voter !== approverIdAt(seat);

/** Whether the loop still wants an answer from this approver. */
export function isAwaited(loop: Loop, approver: Approver): boolean {
  const { spec, seats } = loop;
  if (isOver(loop) || isBarred(spec, approver) || answerOf(seats, approver)) return false;
  return seatsFor(spec, approver).some((seat) => seats[seat] === "open");
}

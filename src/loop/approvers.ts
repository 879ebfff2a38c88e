import {
  type Answer,
  isAnswer,
  isEscalated,
  isOpenReview,
  type Loop,
  type Seat,
  type Spec,
  seatNumbers,
} from "./loop.js";
import type { Person } from "./names.js";
import { isOver } from "./rules.js";

/**
 * Someone who has one vote in a loop. Approvers are passed whole or by id. Only seats are passed as numbers.
 */
export interface Approver {
  /** Stored in their answer. It is the same however they answer, which is what holds them to one vote. */
  id: string;
  /** A reviewer answers an open review. A newcomer has joined one of the loop's groups since it was created. */
  role: "participant" | "backup" | "reviewer" | "newcomer";
  person: Person;
  /** Only a participant has a seat of their own. */
  seat: number | null;
  /** The groups that they were asked through. Absent if they were named directly. */
  groups?: string[];
  neverSignedIn?: boolean;
  /** For a newcomer, those who have left: one of their places is the newcomer's to take. */
  replaces?: Approver[];
}

/** The id of the approver who is listed at this position. Promise ids store the position. */
export const approverIdAt = (position: number) => `#${position}`;

export const positionOf = ({ id }: Approver) => Number(id.slice(1));

/** Everyone whom the loop names: the participants, then the backups. */
export function approversOf({ participants, escalation }: Spec): Approver[] {
  return [...participants, ...(escalation?.backups ?? [])].map(({ groups, neverSignedIn, ...person }, position) => ({
    id: approverIdAt(position),
    person,
    groups,
    neverSignedIn,
    ...(position < participants.length ? { role: "participant", seat: position } : { role: "backup", seat: null }),
  }));
}

/** The requester, when they are listed as a participant but may not decide. */
export const isBarred = (spec: Spec, { seat }: Approver) => seat !== null && seat === spec.barredSeat;

/** The user groups that anyone was asked through. */
export const groupsOf = (spec: Spec) => [...new Set(approversOf(spec).flatMap(({ groups }) => groups ?? []))];

/** Whether it is this approver's turn: a backup's comes with the escalation. */
export const isCalledOn = (spec: Spec, { role }: Approver, now: number) => role !== "backup" || isEscalated(spec, now);

export const usableSeats = (spec: Spec) => seatNumbers(spec).filter((seat) => seat !== spec.barredSeat);

/** Whether this answer is the approver's own, or a newcomer's who took over their vote as a backup. */
export const usesVoteOf = (id: string, { voter, replaces }: Answer) => voter === id || replaces === id;

/**
 * The seats that an approver's answer may go to, in the order they are tried. In a loop with groups these change as
 * people come and go, so `seen` is needed for anyone without a seat of their own.
 */
export function placeFor(
  spec: Spec,
  approver: Approver,
  seen: readonly Seat[],
): { seats: number[]; replaces?: string } {
  if (approver.seat !== null) return { seats: [approver.seat] };
  const own = answerOf(seen, approver);
  if (own) {
    // `inOwnSeats` may show their answer elsewhere, while it is stored in the seat of someone who vetoed.
    const vetoed = seen.flatMap((one, seat) => (isAnswer(one) && !one.accept ? [seat] : []));
    return { seats: [seen.indexOf(own), ...vetoed] };
  }
  if (!approver.replaces) return { seats: usableSeats(spec) };
  const answers = seen.filter(isAnswer);
  const backup = approver.replaces.find(
    ({ id, role }) => role === "backup" && !answers.some((answer) => usesVoteOf(id, answer)),
  );
  if (backup) return { seats: usableSeats(spec), replaces: backup.id };
  return { seats: approver.replaces.flatMap(({ seat }) => seat ?? []) };
}

/**
 * A veto whose own seat was taken is stored in another's. This swaps the two answers back, so that each participant
 * is shown with their own.
 */
export function inOwnSeats(stored: readonly Seat[]): Seat[] {
  const seats = [...stored];
  for (const answer of stored.filter(isAnswer).filter(({ accept }) => !accept)) {
    const own = seats.findIndex((_, seat) => approverIdAt(seat) === answer.voter);
    const standIn = seats[own];
    if (isAnswer(standIn)) {
      seats[seats.indexOf(answer)] = standIn;
      seats[own] = answer;
    }
  }
  return seats;
}

/** An approver's own answer, in whichever seat it landed. */
export const answerOf = (seats: readonly Seat[], { id }: Approver) =>
  seats.filter(isAnswer).find((answer) => answer.voter === id);

/** The answer that someone else gave in a participant's place. */
export function standInFor(seats: readonly Seat[], { id, seat }: Approver): Answer | undefined {
  const answer = seat === null ? undefined : seats[seat];
  return isAnswer(answer) && answer.voter !== id ? answer : undefined;
}

/** Whether the answer in a participant's seat was given by someone else. */
export const isStandIn = (spec: Spec, seat: number, answer: Answer) =>
  !isOpenReview(spec) && answer.voter !== approverIdAt(seat);

/** Whether the loop still wants an answer from this approver. */
export function isAwaited(loop: Loop, approver: Approver): boolean {
  const { spec, seats } = loop;
  if (isOver(loop) || isBarred(spec, approver)) return false;
  if (seats.filter(isAnswer).some((answer) => usesVoteOf(approver.id, answer))) return false;
  return placeFor(spec, approver, seats).seats.some((seat) => seats[seat] === "open");
}

import { rememberFor } from "../common/remember.js";
import { type Answer, isAnswer, type Right, type Seat, type Spec } from "./loop.js";
import type { Person } from "./names.js";

/** Someone who has one vote in a loop. Approvers are passed whole or by id. Only seats are passed as numbers. */
export interface Approver {
  /** Stored in their answer. It is the same however they answer, which is what holds them to one vote. */
  id: string;
  /** A reviewer answers an open review. A newcomer has joined one of the loop's groups since it was created. */
  role: "participant" | "backup" | "reviewer" | "newcomer";
  person: Person;
  /** Where a participant's answer is shown among the loop's seats. */
  seat: number | null;
  rights: Right[];
  neverSignedIn?: boolean;
}

/** The id of the approver who is listed at this position. Promise ids store the position. */
export const approverIdAt = (position: number) => `#${position}`;

export const positionOf = ({ id }: Approver) => Number(id.slice(1));

/** Everyone whom the loop names: the participants, then the backups. */
export const approversOf = rememberFor((spec: Spec): readonly Approver[] => {
  const { participants, escalation } = spec;
  const everyone = [...participants, ...(spec.backups ?? escalation?.backups ?? [])];
  return everyone.map(({ email, slackId, groups, rights, neverSignedIn }, position) => {
    const isParticipant = position < participants.length;
    return {
      id: approverIdAt(position),
      role: isParticipant ? "participant" : "backup",
      person: { email, slackId },
      seat: isParticipant ? position : null,
      rights: rights ?? [{ requirement: 0, groups, from: isParticipant ? undefined : escalation?.at }],
      neverSignedIn,
    };
  });
});

/** The requester, when they are listed as a participant but may not decide. */
export const isBarred = (spec: Spec, { seat }: Approver) => seat !== null && seat === spec.barredSeat;

/** The user groups that anyone was asked through. */
export const groupsOf = rememberFor((spec: Spec): readonly string[] => [
  ...new Set(approversOf(spec).flatMap(({ rights }) => rights.flatMap(({ groups }) => groups ?? []))),
]);

/** When backups are called on. */
export const escalationTimes = (spec: Spec): number[] =>
  spec.escalation
    ? [spec.escalation.at]
    : [...new Set(approversOf(spec).flatMap(({ rights }) => rights.flatMap(({ from }) => from ?? [])))];

export const hasBegun = ({ from = 0 }: Right, now: number) => now >= from;

export const answerOf = (seats: readonly Seat[], { id }: Pick<Approver, "id">) =>
  seats.find((seat): seat is Answer => isAnswer(seat) && seat.voter === id);

/** The answer that someone else gave in a participant's place. */
export function standInFor(seats: readonly Seat[], approver: Approver): Answer | undefined {
  if (approver.role !== "participant" || answerOf(seats, approver)) return undefined;
  return seats.filter(isAnswer).find(({ replaces }) => replaces?.some((one) => one.approver === approver.id));
}

/** Whether the answer that is shown in a participant's seat was given by someone else. */
export const isStandIn = (spec: Spec, seat: number, answer: Answer) =>
  seat < spec.participants.length && answer.voter !== approverIdAt(seat);

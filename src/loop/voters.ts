import { LoopError, unavailable } from "./errors.js";
import {
  type Answer,
  type Deliveries,
  isAnswer,
  isEscalated,
  isOpenReview,
  type Seat,
  type Spec,
  seatNumbers,
} from "./loop.js";
import { type Person, samePerson } from "./names.js";
import { type Directory, deliveryKey } from "./ports.js";

/** Someone entitled to one vote, and the seats that it may go to, in the order they are tried. */
export interface Voter {
  key: string;
  person: Person;
  seats: number[];
}

/** Everyone who can hold a promise id, in the order that promise ids count them. */
export const holders = (spec: Spec): Person[] => [...spec.participants, ...(spec.escalation?.backups ?? [])];

export const voterKey = (holder: number) => `#${holder}`;

export const isStandIn = (spec: Spec, seat: number, answer: Answer) =>
  !isOpenReview(spec) && answer.voter !== voterKey(seat);

/** A holder's own answer, wherever it landed. */
export const answerOf = (seats: Seat[], holder: number) =>
  seats.filter(isAnswer).find((answer) => answer.voter === voterKey(holder));

/** A person with the Slack id that was found for their email, if one was. */
export const asKnown = (person: Person, deliveries: Deliveries): Person => ({
  email: person.email,
  slackId: person.slackId ?? deliveries[deliveryKey.card(person)]?.slackId ?? null,
});

const forbidden = (message: string) => new LoopError("forbidden", message);
export const ownRequest = () => forbidden("You asked for this, so someone else has to decide it.");
export const notAnApprover = () => forbidden("You are not an approver of this request, so nothing was recorded.");

/** The voter that a participant or backup is right now, or the reason why they may not answer. */
export function holderAsVoter(spec: Spec, holder: number, person = holders(spec)[holder]): Voter {
  if (!person) throw notAnApprover();
  if (holder === spec.barredSeat) throw ownRequest();
  const key = voterKey(holder);
  if (holder < spec.participants.length) return { key, person, seats: [holder] };
  if (!isEscalated(spec)) {
    throw forbidden("You are a backup for this request, and it has not been escalated yet.");
  }
  return { key, person, seats: seatNumbers(spec).filter((seat) => seat !== spec.barredSeat) };
}

/** The holders that a Slack user is. More than one only if two emails lead to one Slack account. */
export async function holdersInSlack(spec: Spec, slackId: string, deliveries: Deliveries, directory: Directory) {
  const people = holders(spec).map((person) => asKnown(person, deliveries));
  const where = (matches: (person: Person) => boolean) =>
    people.flatMap((person, holder) => (matches(person) ? [holder] : []));
  const known = where((person) => person.slackId === slackId);
  if (known.length > 0 || people.every((person) => person.slackId !== null)) return known;
  // Home can show a loop before its emails have been looked up.
  const member = await fromSlack(directory.member(slackId));
  return where((person) => person.slackId === null && person.email === member?.email);
}

/** The voter that a Slack user is in an open review. */
export async function memberAsVoter(spec: Spec, slackId: string, directory: Directory): Promise<Voter> {
  const member = await fromSlack(directory.member(slackId));
  if (member?.standing !== "full") {
    throw forbidden("Only full members of this workspace can decide an open review, so nothing was recorded.");
  }
  await refuseRequester(spec, member, directory);
  return { key: slackId, person: { email: member.email, slackId }, seats: seatNumbers(spec) };
}

export async function refuseRequester(spec: Spec, person: Person, directory: Directory): Promise<void> {
  if (!spec.allowSelfApproval && (await isRequester(spec, person, directory))) throw ownRequest();
}

export async function isRequester({ requester }: Spec, person: Person, directory: Directory): Promise<boolean> {
  if (!requester) return false;
  if (samePerson(requester, person)) return true;
  if (requester.slackId !== null || requester.email === null) return false;
  return (await fromSlack(directory.memberByEmail(requester.email)))?.slackId === person.slackId;
}

const fromSlack = <Value>(lookup: Promise<Value>) =>
  lookup.catch((error: unknown) => {
    throw unavailable("Slack could not confirm who you are, so nothing was recorded. Please try again.", error);
  });

import type { Cancellation } from "./entries.js";
import { LoopError } from "./errors.js";
import { type Person, samePerson } from "./names.js";
import type { Standing } from "./standing.js";
import { type Approver, hasBegun, isOpenReview, type Place, type Terms } from "./terms.js";

// Who may do what. Every way in ends up here, so a rule that is added here holds at all of them.

/** Whoever creates a loop: an API key, or Slack on a person's behalf. */
export interface Caller {
  /** Stable across restarts. Loops and idempotency keys belong to it. */
  id: string;
  name: string | null;
  /** An agent never receives the means to decide, and lists and cancels only its own loops. */
  agent: boolean;
  /** Set for a way in that hands no links to whoever asks. */
  withoutLinks?: boolean;
  /** In Slack, the person who is asking. */
  slackId?: string;
}

export type AccountType = "full" | "guest" | "external" | "bot" | "deactivated";

/** What is known about the person who is acting on a loop. */
export interface Identity {
  person: Person;
  /** The approvers in the terms who are this person. There are two if two emails lead to one Slack account. */
  listedAs: Approver[];
  isRequester: boolean;
  /** Undefined if Slack was not asked, or does not know them. */
  accountType: AccountType | undefined;
  /** Who is in each of the loop's groups now. Empty if this person's places do not depend on that. */
  groups: ReadonlyMap<string, ReadonlySet<string>>;
}

/** What a person may answer with at this moment. */
export interface Permit {
  approver: Approver;
  /** The places that they hold or have held, less those of a group that they have left. */
  own: Place[];
  /** The places of people who have left a group that this person is in. */
  vacant: Place[];
}

const forbidden = (message: string) => new LoopError("forbidden", message);

/** The approver that this person is in this loop, whether or not they may answer now. */
export function approverFor(standing: Standing, { person, listedAs, accountType }: Identity): Approver | undefined {
  if (accountType === "deactivated") throw forbidden("Your Slack account is deactivated, so you cannot answer.");
  // An answer keeps the account that gave it, which still tells who this is if Slack cannot match it to an email now.
  const earlier = standing.answerFrom(person.slackId);
  const theirs = [
    ...listedAs,
    ...standing.approvers.slice(standing.terms.approvers.length).filter((one) => samePerson(one.person, person)),
  ];
  const listed =
    theirs.find((one) => standing.answerOf(one)) ??
    (earlier && standing.approver(earlier.approver)) ??
    theirs.find((one) => standing.hasPassedOn(one)) ??
    theirs[0];
  if (listed) return { ...listed, person: { email: listed.person.email ?? person.email, slackId: person.slackId } };
  return person.slackId ? { id: person.slackId, role: "unlisted", person } : undefined;
}

/** Throws the reason if this person may not answer. */
export function permitAnswer(terms: Terms, standing: Standing, identity: Identity, now: number): Permit {
  const approver = approverFor(standing, identity);
  if (isOpenReview(terms) && identity.accountType !== "full") {
    throw forbidden("Only full members of this workspace can decide an open review, so nothing was recorded.");
  }
  if ((identity.isRequester && !terms.allowSelfApproval) || approver?.isBarred) {
    throw forbidden("You asked for this, so someone else has to decide it.");
  }
  if (!approver) throw notAnApprover();
  if (isOpenReview(terms)) return { approver, own: [], vacant: [] };

  const isInGroup = ({ groups }: Place, { slackId }: Person) =>
    groups?.some((group) => slackId !== null && identity.groups.get(group)?.has(slackId));
  const everHeld = standing.placesEverHeldBy(approver);
  const stillTheirs = everHeld.filter((place) => isInGroup(place, identity.person) ?? true);
  const own = stillTheirs.filter((place) => hasBegun(place, now));

  const mayJoin =
    !standing.hasPassedOn(approver) &&
    identity.groups.size > 0 &&
    identity.accountType !== undefined &&
    identity.accountType !== "bot";
  const ofMyGroups = mayJoin
    ? standing.places.filter((one) => isInGroup(one, identity.person) && hasBegun(one, now))
    : [];
  const vacant = ofMyGroups.filter((place) => {
    const holder = standing.holderOf(place);
    return holder && holder.id !== approver.id && !holder.isBarred && !isInGroup(place, holder.person);
  });

  if (own.length + vacant.length > 0) return { approver, own, vacant };
  if (ofMyGroups.some((place) => standing.holderOf(place)?.id !== place.approver)) throw noVacancy();
  if (everHeld.length === 0) throw notAnApprover();
  throw forbidden(
    stillTheirs.length === 0
      ? "You were asked as a member of a user group that you are no longer in, so you cannot answer."
      : "You are a backup for this request, and it has not been escalated yet.",
  );
}

const notAnApprover = () => forbidden("You are not an approver of this request, so nothing was recorded.");

export const noVacancy = () =>
  new LoopError("closed", "Those who left the group have all been answered for, so your answer was not recorded.");

/** The free places that an answer from this person would use: one in each requirement, their own before a vacant one. */
export function placesFor(standing: Standing, { approver, own, vacant }: Permit): Place[] {
  if (standing.hasPassedOn(approver)) return [];
  return [...own.filter((place) => standing.holderOf(place)?.id === approver.id), ...vacant]
    .filter((place) => standing.isFree(place))
    .filter((place, index, all) => all.findIndex(({ requirement }) => requirement === place.requirement) === index);
}

/** Who goes on record for canceling. Throws the reason if they may not. */
export function permitCancel(terms: Terms, who: Caller | Pick<Identity, "person" | "isRequester">): Cancellation["by"] {
  if ("agent" in who) {
    permitKey(terms, who, "cancel only the loops");
    return { key: who.name };
  }
  if (!who.isRequester) throw forbidden("Only the person who asked can cancel this request.");
  return { email: terms.requester?.email ?? null, slackId: who.person.slackId };
}

/** A key revises only its own loops, full key or not, and a person in Slack only those that they asked for. */
export function permitRevision(terms: Terms, who: Caller | Pick<Identity, "isRequester">): void {
  if ("agent" in who ? terms.owner === who.id : who.isRequester) return;
  throw forbidden("Only whoever asked can supersede a request.");
}

/** An agent key has a say only in its own loops. `deed` completes "An agent key may … that it created". */
export function permitKey(terms: Terms, caller: Caller, deed: string): void {
  if (caller.agent && terms.owner !== caller.id) throw forbidden(`An agent key may ${deed} that it created.`);
}

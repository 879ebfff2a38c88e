import { type Approver, approversOf, hasBegun, isBarred } from "./approvers.js";
import { LoopError } from "./errors.js";
import { isOpenReview, type Right, type Spec } from "./loop.js";
import type { Person } from "./names.js";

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
  /** Their entry among the loop's participants and backups, if they have one. */
  listedAs: Approver | undefined;
  isRequester: boolean;
  /** Undefined if Slack was not asked, or does not know them. */
  accountType: AccountType | undefined;
  /** Who is in each of the loop's groups now. Empty if this person's right does not depend on that. */
  groups: ReadonlyMap<string, ReadonlySet<string>>;
}

const forbidden = (message: string) => new LoopError("forbidden", message);

/** The approver that this person answers as. Throws the reason if they may not answer. */
export function permitAnswer(spec: Spec, identity: Identity, now: number): Approver {
  const { person, listedAs, isRequester, accountType } = identity;
  if (accountType === "deactivated") throw forbidden("Your Slack account is deactivated, so you cannot answer.");
  if (isOpenReview(spec) && accountType !== "full") {
    throw forbidden("Only full members of this workspace can decide an open review, so nothing was recorded.");
  }
  if ((isRequester && !spec.allowSelfApproval) || (listedAs && isBarred(spec, listedAs))) {
    throw forbidden("You asked for this, so someone else has to decide it.");
  }
  if (isOpenReview(spec) && person.slackId) {
    return { id: person.slackId, role: "reviewer", person, seat: null, rights: [{ requirement: 0 }] };
  }
  const held = listedAs?.rights.filter((right) => !hasLeft(right, person, identity)) ?? [];
  const rights = [...held.filter((right) => hasBegun(right, now)), ...vacanciesFor(spec, identity, now)];
  if (rights.length > 0 && listedAs) return { ...listedAs, person, rights };
  if (rights.length > 0 && person.slackId) return { id: person.slackId, role: "newcomer", person, seat: null, rights };
  if (!listedAs) throw forbidden("You are not an approver of this request, so nothing was recorded.");
  throw forbidden(
    held.length === 0
      ? "You were asked as a member of a user group that you are no longer in, so you cannot answer."
      : "You are a backup for this request, and it has not been escalated yet.",
  );
}

const isIn = (group: string, { slackId }: Person, { groups }: Identity) =>
  slackId !== null && (groups.get(group)?.has(slackId) ?? false);

const hasLeft = ({ groups }: Right, person: Person, identity: Identity) =>
  groups !== undefined && !groups.some((group) => isIn(group, person, identity));

/** The rights of those who have left a group that this person is in. Participants' come before backups'. */
function vacanciesFor(spec: Spec, identity: Identity, now: number): Right[] {
  if (identity.groups.size === 0 || identity.accountType === undefined || identity.accountType === "bot") return [];
  return approversOf(spec).flatMap((one) =>
    one.rights
      .filter((right) => right.groups?.some((group) => isIn(group, identity.person, identity)))
      .filter((right) => hasBegun(right, now) && hasLeft(right, one.person, identity) && !isBarred(spec, one))
      .map((right) => ({ ...right, inPlaceOf: one.id })),
  );
}

/** Who goes on record for canceling: the requester, or null for a key. Throws the reason if they may not. */
export function permitCancel(spec: Spec, who: Caller | Pick<Identity, "person" | "isRequester">): Person | null {
  if ("agent" in who) {
    if (who.agent && spec.owner !== who.id) throw forbidden("An agent key may cancel only the loops that it created.");
    return null;
  }
  if (!who.isRequester) throw forbidden("Only the person who asked can cancel this request.");
  return { email: spec.requester?.email ?? null, slackId: who.person.slackId };
}

/** A key revises only its own loops, full key or not, and a person in Slack only those that they asked for. */
export function permitRevision(spec: Spec, who: Caller | Pick<Identity, "isRequester">): void {
  if ("agent" in who ? spec.owner === who.id : who.isRequester) return;
  throw forbidden("Only whoever asked can supersede a request.");
}

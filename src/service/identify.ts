import { SECOND } from "../common/duration.js";
import { within } from "../common/within.js";
import { type Approver, answerOf, approversOf, groupsOf, hasBegun } from "../loop/approvers.js";
import { asKnown, type Deliveries, deliveryKey, requesterAsKnown } from "../loop/deliveries.js";
import { unavailable } from "../loop/errors.js";
import type { Spec } from "../loop/loop.js";
import { type Person, samePerson } from "../loop/names.js";
import type { Identity } from "../loop/permission.js";
import type { Directory, Member } from "./directory.js";
import type { ServiceParts } from "./parts.js";

/** A person as the way in knows them: by their Slack account, or by the link or promise id that they hold. */
export type Actor = { via: "slack"; slackId: string } | { via: "link" | "api"; approver: Approver };

/** How long Slack gets to say who someone is. The shorter wait still leaves time to acknowledge a click. */
const WAIT = { optional: 1.5 * SECOND, needed: 8 * SECOND };

/**
 * Finds out what `permission.ts` needs to know, as it is now. Someone who was named directly can answer while Slack is
 * down. Anyone else owes their right to what Slack says, so without it they get `unavailable`.
 */
export async function identify(parts: ServiceParts, spec: Spec, actor: Actor): Promise<Identity> {
  const { directory } = parts;
  const deliveries = await recordedAccounts(parts, spec, actor);
  const approvers = approversOf(spec);
  const accountOf = ({ person }: Approver) => asKnown(person, deliveries).slackId;
  const claimed: Person =
    actor.via === "slack" ? { email: null, slackId: actor.slackId } : asKnown(actor.approver.person, deliveries);
  const entry = actor.via === "slack" ? approvers.find((one) => accountOf(one) === actor.slackId) : actor.approver;
  const direct = entry?.rights.filter(({ groups }) => !groups) ?? [];
  // An answer is given once. If it is also through a group, it must wait for Slack, or it would not count there.
  const isNamed = direct.some((right) => hasBegun(right, Date.now())) && direct.length === entry?.rights.length;
  const lookUp = direct.length > 0 ? optional : needed;
  // With `require`, someone who is named for one requirement may belong to the group of another.
  const groupIds = isNamed && !spec.requirements ? [] : groupsOf(spec);

  // A failed look-up of the requester is on record, and the card warns of it.
  const looksForRequester = !spec.allowSelfApproval && !(entry && deliveries[deliveryKey.outcome]?.state === "failed");
  const [account, requester, groups] = await Promise.all([
    lookUp(directory && findAccount(directory, claimed)),
    looksForRequester ? (actor.via === "slack" ? needed : lookUp)(findRequester(parts, spec, deliveries)) : undefined,
    groupIds.length > 0 ? (isNamed ? optional : needed)(directory && membersOf(directory, groupIds)) : undefined,
  ]);

  const slackId = claimed.slackId ?? account?.slackId ?? null;
  // An email may not have been looked up yet, and two emails can lead to one account, which still has one vote.
  const entries = approvers.filter((one) => {
    if (one.id === entry?.id) return true;
    if (slackId === null) return false;
    const theirs = accountOf(one);
    return theirs === null ? account?.email === one.person.email : theirs === slackId;
  });
  const seats = entries.length > 1 ? ((await parts.ledger.read(spec.id))?.seats ?? []) : [];
  const listedAs = entries.find((one) => answerOf(seats, one)) ?? entries[0];
  const person = { email: listedAs?.person.email ?? account?.email ?? null, slackId };
  const knownRequester = requester ?? requesterAsKnown(spec, deliveries);
  const name = slackId ?? person.email;
  return {
    person,
    listedAs,
    isRequester: knownRequester !== null && [person, account ?? person].some((one) => samePerson(knownRequester, one)),
    accountType: account?.accountType ?? (name && directory?.wasDeactivated(name) ? "deactivated" : undefined),
    groups: new Map(groups),
  };
}

/** Only whether a Slack user is the requester, which the loop's own records can usually say. */
export async function identifyRequester(parts: ServiceParts, spec: Spec, slackId: string) {
  const deliveries = await recordedAccounts(parts, spec, { via: "slack", slackId });
  const requester = await needed(findRequester(parts, spec, deliveries));
  return { person: { email: null, slackId }, isRequester: requester?.slackId === slackId };
}

/** The deliveries hold the accounts that were found for emails. A link says who its owner is even without them. */
async function recordedAccounts({ directory, catalog }: ServiceParts, spec: Spec, { via }: Actor): Promise<Deliveries> {
  if (!directory || !spec.notifies) return {};
  const deliveries = catalog.deliveries(spec.id);
  return via === "slack" ? deliveries : deliveries.catch(() => ({}));
}

const membersOf = (directory: Directory, groups: readonly string[]) =>
  Promise.all(groups.map(async (id) => [id, new Set((await directory.group(id))?.members)] as const));

async function findAccount(directory: Directory, { slackId, email }: Person): Promise<Member | undefined> {
  if (slackId) return directory.member(slackId);
  return email ? ((await directory.memberByEmail(email)) ?? directory.formerMemberByEmail(email)) : undefined;
}

async function findRequester({ directory }: ServiceParts, spec: Spec, deliveries: Deliveries) {
  const requester = requesterAsKnown(spec, deliveries);
  if (!requester?.email || requester.slackId) return requester;
  return { ...requester, slackId: (await directory?.memberByEmail(requester.email))?.slackId ?? null };
}

const optional = async <Value>(lookup: Promise<Value> | undefined) =>
  lookup && within(WAIT.optional, lookup).catch(() => undefined);

const needed = <Value>(lookup: Promise<Value> | undefined) =>
  within(WAIT.needed, lookup ?? Promise.reject(new Error("there is no SLACK_BOT_TOKEN"))).catch((error: unknown) => {
    throw unavailable("Slack could not confirm who you are, so nothing was recorded. Please try again.", error);
  });

import { SECOND } from "../common/duration.js";
import { ifPrompt, within } from "../common/within.js";
import { asKnown, type Deliveries, deliveryKey, requesterAsKnown } from "../loop/deliveries.js";
import type { Occurrence } from "../loop/entries.js";
import { unavailable } from "../loop/errors.js";
import { type Person, samePerson } from "../loop/names.js";
import type { Identity } from "../loop/permission.js";
import { type Approver, groupsOf, hasBegun, hasNamedRequirements, type Terms } from "../loop/terms.js";
import type { Directory, Member } from "./directory.js";
import type { ServiceParts } from "./parts.js";

/** A person as the way in knows them: by their Slack account, or by the link or promise id that they hold. */
export type Credential =
  | { via: "slack"; slackId: string; click?: Pick<Occurrence, "clickedAt" | "isFromDialog"> }
  | { via: "link" | "api"; approver: Approver };

/** How long Slack gets to say who someone is. The shorter wait still leaves time to acknowledge a click. */
const WAIT = { optional: 1.5 * SECOND, needed: 8 * SECOND };

/**
 * Finds out what `permission.ts` needs to know, as it is now. Someone who was named directly can answer while Slack is
 * down. Anyone else owes their right to what Slack says, so without it they get `unavailable`.
 */
export async function identify(parts: ServiceParts, terms: Terms, credential: Credential): Promise<Identity> {
  const { directory } = parts;
  const deliveries = await recordedAccounts(parts, terms, credential);
  const { claimed, listed } = claimOf(terms, credential, deliveries);
  const places = terms.places.filter(({ approver }) => approver === listed?.id);
  const direct = places.filter(({ groups }) => !groups);
  // An answer is given once. If it is also through a group, it must wait for Slack, or it would not count there.
  const isPassedTo = listed?.role === "unlisted";
  const isNamed =
    isPassedTo || (direct.some((place) => hasBegun(place, Date.now())) && direct.length === places.length);
  const lookUp = isPassedTo || direct.length > 0 ? optional : needed;
  // With `require`, someone who is named for one requirement may belong to the group of another.
  const groupIds = isNamed && !hasNamedRequirements(terms) ? [] : groupsOf(terms);

  // A failed look-up of the requester is on record, and the card warns of it.
  const looksForRequester =
    !terms.allowSelfApproval && !(listed && deliveries[deliveryKey.outcome]?.state === "failed");
  const [account, requester, groups] = await Promise.all([
    lookUp(directory && findAccount(directory, claimed)),
    looksForRequester
      ? (credential.via === "slack" ? needed : lookUp)(findRequester(parts, terms, deliveries))
      : undefined,
    groupIds.length > 0
      ? (isNamed ? optional : needed)(directory && membersOf(directory, groupIds, !listed))
      : undefined,
  ]);
  return identityOf(parts, terms, deliveries, { claimed, listed, account, requester, groups });
}

/** Only who someone is, and not what they may do. Taking an answer back must work while Slack is down. */
export async function recognize(parts: ServiceParts, terms: Terms, credential: Credential): Promise<Identity> {
  const deliveries = await recordedAccounts(parts, terms, credential);
  const claim = claimOf(terms, credential, deliveries);
  const account = await optional(parts.directory && findAccount(parts.directory, claim.claimed));
  return identityOf(parts, terms, deliveries, { ...claim, account });
}

/** Someone whom a place may be passed to. Where there is a Slack, it must say who they are. */
export async function identifyColleague(parts: ServiceParts, terms: Terms, claimed: Person): Promise<Identity> {
  const { directory, catalog } = parts;
  const deliveries = directory && terms.notifies ? await catalog.deliveries(terms.id) : {};
  const groupIds = terms.passOn === true ? [] : (terms.passOn ?? []).filter((name) => /^S[A-Z0-9]+$/.test(name));
  const lookups = (slack: Directory) =>
    Promise.all([findAccount(slack, claimed), findRequester(parts, terms, deliveries), membersOf(slack, groupIds)]);
  const [account, requester, groups] = directory ? await needed(lookups(directory), "who that is") : [];
  const listed = terms.approvers.find(({ person }) => samePerson(person, claimed));
  return identityOf(parts, terms, deliveries, { claimed, listed, account, requester, groups });
}

/** Who the way in says that this is, and the approver in the terms that the loop's own records match them to. */
function claimOf(terms: Terms, credential: Credential, deliveries: Deliveries): Pick<Findings, "claimed" | "listed"> {
  if (credential.via !== "slack")
    return { claimed: asKnown(credential.approver.person, deliveries), listed: credential.approver };
  const listed = terms.approvers.find(({ person }) => asKnown(person, deliveries).slackId === credential.slackId);
  return { claimed: { email: null, slackId: credential.slackId }, listed };
}

interface Findings {
  claimed: Person;
  listed: Approver | undefined;
  account: Member | undefined;
  requester?: Person | null;
  groups?: (readonly [string, Set<string>])[];
}

function identityOf({ directory }: ServiceParts, terms: Terms, deliveries: Deliveries, findings: Findings): Identity {
  const { claimed, listed, account } = findings;
  const slackId = claimed.slackId ?? account?.slackId ?? null;
  // An email may not have been looked up yet, and two emails can lead to one account, which still has one vote.
  const listedAs = [...terms.approvers, ...(listed?.role === "unlisted" ? [listed] : [])].filter(({ id, person }) => {
    if (id === listed?.id) return true;
    if (slackId === null) return false;
    const theirs = asKnown(person, deliveries).slackId;
    return theirs === null ? account?.email === person.email : theirs === slackId;
  });
  const person = { email: listedAs[0]?.person.email ?? claimed.email ?? account?.email ?? null, slackId };
  const requester = findings.requester ?? requesterAsKnown(terms, deliveries);
  const name = slackId ?? person.email;
  return {
    person,
    listedAs,
    isRequester: requester !== null && [person, account ?? person].some((one) => samePerson(requester, one)),
    accountType: account?.accountType ?? (name && directory?.wasDeactivated(name) ? "deactivated" : undefined),
    groups: new Map(findings.groups),
  };
}

/** Only whether a Slack user is the requester, which the loop's own records can usually say. */
export async function identifyRequester(parts: ServiceParts, terms: Terms, slackId: string) {
  const deliveries = await recordedAccounts(parts, terms, { via: "slack", slackId });
  const requester = await needed(findRequester(parts, terms, deliveries));
  return { person: { email: null, slackId }, isRequester: requester?.slackId === slackId };
}

/** The deliveries hold the accounts that were found for emails. A link says who its owner is even without them. */
async function recordedAccounts(
  { directory, catalog }: ServiceParts,
  terms: Terms,
  { via }: Credential,
): Promise<Deliveries> {
  if (!directory || !terms.notifies) return {};
  const deliveries = catalog.deliveries(terms.id);
  return via === "slack" ? deliveries : deliveries.catch(() => ({}));
}

/** A group may still list a deactivated account, whose place is vacant. `checksEach` is for those who need one. */
const membersOf = (directory: Directory, groups: readonly string[], checksEach = false) =>
  Promise.all(
    groups.map(async (id) => {
      const members = (await directory.group(id))?.members ?? [];
      if (checksEach) await optional(directory.members(members));
      return [id, new Set(members.filter((member) => !directory.wasDeactivated(member)))] as const;
    }),
  );

async function findAccount(directory: Directory, { slackId, email }: Person): Promise<Member | undefined> {
  if (slackId) return directory.member(slackId);
  return email ? ((await directory.memberByEmail(email)) ?? directory.formerMemberByEmail(email)) : undefined;
}

async function findRequester({ directory }: ServiceParts, terms: Terms, deliveries: Deliveries) {
  const requester = requesterAsKnown(terms, deliveries);
  if (!requester?.email || requester.slackId) return requester;
  return { ...requester, slackId: (await directory?.memberByEmail(requester.email))?.slackId ?? null };
}

const optional = <Value>(lookup: Promise<Value> | undefined) => ifPrompt(WAIT.optional, lookup);

const needed = <Value>(lookup: Promise<Value> | undefined, what = "who you are") =>
  within(WAIT.needed, lookup ?? Promise.reject(new Error("there is no SLACK_BOT_TOKEN"))).catch((error: unknown) => {
    throw unavailable(`Slack could not confirm ${what}, so nothing was recorded. Please try again.`, error);
  });

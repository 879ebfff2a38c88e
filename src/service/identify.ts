import { type Approver, answerOf, approversOf } from "../loop/approvers.js";
import { asKnown, type Deliveries, requesterAsKnown } from "../loop/deliveries.js";
import { unavailable } from "../loop/errors.js";
import { isOpenReview, type Spec } from "../loop/loop.js";
import { type Person, samePerson } from "../loop/names.js";
import type { Identity } from "../loop/permission.js";
import type { Ledger } from "../workflow/ledger.js";
import type { Directory } from "./directory.js";

/** A person as the way in knows them: by their Slack account, or by the link or promise id that they hold. */
export type Actor = { via: "slack"; slackId: string } | { via: "link" | "api"; approver: Approver };

interface Sources {
  ledger: Ledger;
  directory?: Directory;
}

/** Finds out what `permission.ts` needs to know. Slack is asked only what the loop's own records cannot say. */
export async function identify(parts: Sources, spec: Spec, deliveries: Deliveries, actor: Actor): Promise<Identity> {
  const { directory } = parts;
  const member =
    actor.via === "slack" && isOpenReview(spec) ? await fromSlack(directory?.member(actor.slackId)) : undefined;
  const listedAs = actor.via === "slack" ? await entryOf(parts, spec, deliveries, actor.slackId) : actor.approver;
  const person: Person =
    actor.via === "slack"
      ? { email: (member ?? listedAs?.person)?.email ?? null, slackId: actor.slackId }
      : actor.approver.person;

  // A participant's address may lead to the requester's own account.
  let requester = requesterAsKnown(spec, deliveries);
  if (requester?.email && !requester.slackId && !listedAs && !samePerson(requester, person)) {
    requester = (await fromSlack(directory?.memberByEmail(requester.email))) ?? requester;
  }
  const isRequester = requester !== null && samePerson(requester, asKnown(person, deliveries));
  return { person, listedAs, isRequester, accountType: member?.accountType };
}

/** The participant or backup that a Slack user is. */
async function entryOf({ ledger, directory }: Sources, spec: Spec, deliveries: Deliveries, slackId: string) {
  const approvers = approversOf(spec);
  const accountOf = ({ person }: Approver) => asKnown(person, deliveries).slackId;
  let entries = approvers.filter((approver) => accountOf(approver) === slackId);
  // Home can show a loop before its emails have been looked up.
  const unmatched = entries.length === 0 ? approvers.filter((approver) => accountOf(approver) === null) : [];
  if (unmatched.length > 0) {
    const member = await fromSlack(directory?.member(slackId));
    entries = unmatched.filter(({ person }) => person.email === member?.email);
  }
  // Two emails can lead to one account, which still has one vote.
  const seats = entries.length > 1 ? ((await ledger.read(spec.id))?.seats ?? []) : [];
  return entries.find((entry) => answerOf(seats, entry)) ?? entries[0];
}

const fromSlack = <Value>(lookup: Promise<Value> | undefined) =>
  lookup?.catch((error: unknown) => {
    throw unavailable("Slack could not confirm who you are, so nothing was recorded. Please try again.", error);
  });

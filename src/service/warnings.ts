import { ifPrompt } from "../common/within.js";
import { approverAway, nobodyReachable, requesterUnknown, type Warning } from "../loop/reach.js";
import { isOpenReview, type Terms } from "../loop/terms.js";
import type { ServiceParts } from "./parts.js";
import { absencesIn } from "./whereabouts.js";

/** What can be learned within `ms`. Whatever Slack has not said by then is left to the card and the status. */
export async function earlyWarnings(parts: ServiceParts, terms: Terms, ms: number): Promise<Warning[]> {
  if (terms.settled) return [];
  const checks = [checkRequester(parts, terms), checkApprovers(parts, terms), checkAbsences(parts, terms)];
  const warnings = await Promise.all(checks.map((check) => ifPrompt(ms, check)));
  return warnings.filter((warning) => warning !== undefined);
}

async function checkRequester({ directory }: ServiceParts, terms: Terms): Promise<Warning | undefined> {
  const { requester, allowSelfApproval } = terms;
  if (!directory || !requester?.email || requester.slackId || allowSelfApproval) return undefined;
  return (await directory.memberByEmail(requester.email)) ? undefined : requesterUnknown(requester.email);
}

async function checkAbsences({ directory, ledger }: ServiceParts, terms: Terms): Promise<Warning | undefined> {
  const absences = directory ? await absencesIn(directory, { terms, entries: [], ending: null }) : [];
  // A repeated create may find that they have answered.
  const loop = absences.length > 0 ? await ledger.read(terms.id) : undefined;
  return loop && approverAway(loop, absences);
}

async function checkApprovers({ directory, sendsMail }: ServiceParts, terms: Terms): Promise<Warning | undefined> {
  const people = terms.approvers.flatMap(({ person, isBarred }) => (isBarred ? [] : [person]));
  if (isOpenReview(terms) || people.some(({ email, slackId }) => (sendsMail && email) || (directory && slackId))) {
    return undefined;
  }
  // One at a time, since the first who is found settles it.
  for (const { email } of people) if (email && (await directory?.memberByEmail(email))) return undefined;
  if (directory) return nobodyReachable("Slack knows none of these addresses, and the server has no SMTP_URL");
  return nobodyReachable(sendsMail ? "none has an email address, and the server has no Slack" : undefined);
}

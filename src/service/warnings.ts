import { within } from "../common/within.js";
import { approversOf, isBarred } from "../loop/approvers.js";
import { isOpenReview, type Spec } from "../loop/loop.js";
import type { ServiceParts } from "./parts.js";
/** Something that a caller should know about a loop that was created all the same. */
export interface Warning {
  code: "requester_unknown" | "nobody_reachable";
  message: string;
}

/** What can be learned within `ms`. Whatever Slack has not said by then is left to the card and the status. */
export async function warningsFor(parts: ServiceParts, spec: Spec, ms: number): Promise<Warning[]> {
  const checks = [requesterUnknown(parts, spec), nobodyReachable(parts, spec)];
  const warnings = await Promise.all(checks.map((check) => within(ms, check).catch(() => undefined)));
  return warnings.filter((warning) => warning !== undefined);
}

async function requesterUnknown({ directory }: ServiceParts, spec: Spec): Promise<Warning | undefined> {
  const { requester, allowSelfApproval } = spec;
  if (!directory || !requester?.email || requester.slackId || allowSelfApproval) return undefined;
  if (await directory.memberByEmail(requester.email)) return undefined;
  return {
    code: "requester_unknown",
    message: `Slack does not know the requester, ${requester.email}, so they cannot be kept from approving under another address. Name them by their Slack email or user id.`,
  };
}

async function nobodyReachable({ directory, sendsMail }: ServiceParts, spec: Spec): Promise<Warning | undefined> {
  const people = approversOf(spec).flatMap((approver) => (isBarred(spec, approver) ? [] : [approver.person]));
  if (isOpenReview(spec) || people.some(({ email, slackId }) => (sendsMail && email) || (directory && slackId))) {
    return undefined;
  }
  // One at a time, since the first who is found settles it.
  for (const { email } of people) if (email && (await directory?.memberByEmail(email))) return undefined;
  const cause = directory
    ? "Slack knows none of these addresses, and the server has no SMTP_URL"
    : sendsMail
      ? "none has an email address, and the server has no Slack"
      : "the server has neither Slack nor email set up";
  return { code: "nobody_reachable", message: `The request cannot be sent to any approver: ${cause}.` };
}

import { listOf } from "../common/text.js";
import { explainAway, neededButAway } from "./away.js";
import { type Absence, asKnown, type Deliveries, type Delivery, deliveryKey, requesterWarning } from "./deliveries.js";
import type { Loop } from "./loop.js";
import { labelOf, type Person } from "./names.js";
import { isOver, standingOf } from "./standing.js";
import { isOpenReview, type Place } from "./terms.js";

// Whether a request has reached the people it needs.

/** Something that a caller should know about a loop that goes on all the same. */
export interface Warning {
  code: "requester_unknown" | "nobody_reachable" | "approver_away";
  message: string;
}

export const requesterUnknown = (email: string): Warning => ({
  code: "requester_unknown",
  message: `Slack does not know the requester, ${email}, so they cannot be kept from approving under another address. Name them by their Slack email or user id.`,
});

export const nobodyReachable = (cause = "the server has neither Slack nor email set up"): Warning => ({
  code: "nobody_reachable",
  message: `The request cannot be sent to any approver: ${cause}.`,
});

export function approverAway(loop: Loop, absences: Absence[] | undefined): Warning | undefined {
  const away = neededButAway(loop, absences);
  if (away.length === 0) return undefined;
  return { code: "approver_away", message: `This needs someone who may be away: ${explainAway(away)}.` };
}

/** The message that carries the request to this person: their letter, their DM, or a shared card that notified them. */
export function deliveryTo(person: Person, deliveries: Deliveries): Delivery | undefined {
  const own = deliveries[deliveryKey.email(person)] ?? deliveries[deliveryKey.card(person)];
  if (own && (own.state !== "pending" || own.via === "email")) return own;
  const shared = deliveries[deliveryKey.channel];
  return shared?.state === "sent" && isNotifiedBy(shared, asKnown(person, deliveries).slackId) ? shared : own;
}

/** A card that was posted before `notified` was kept is taken to have notified everyone. */
export const isNotifiedBy = ({ notified }: Delivery, slackId: string | null) =>
  notified === undefined || (slackId !== null && notified.includes(slackId));

/** Those who cannot be reached, if the others are too few to meet the rule. */
export function missingApprovers(loop: Loop, deliveries: Deliveries, sendsMail: boolean) {
  const standing = standingOf(loop);
  const missing = standing.approvers.flatMap((approver) => {
    const { id, person } = approver;
    const { state, via, error = "error" } = deliveryTo(person, deliveries) ?? {};
    const isMailNext = via === "slack" && sendsMail && person.email !== null;
    return state === "failed" && !isMailNext && standing.canAnswer(approver) ? [{ id, person, error }] : [];
  });
  const isReached = (place: Place) => !missing.some(({ id }) => id === standing.holderOf(place)?.id);
  return missing.length === 0 || standing.couldBeMet(isReached) ? [] : missing;
}

const CAUSES: Record<string, string> = {
  users_not_found: "Slack does not know this address",
  deactivated_account: "the Slack account is deactivated",
  messages_tab_disabled: "the app's Messages tab is switched off",
};

export const explainMissing = (missing: { person: Person; error: string }[]) =>
  listOf(
    missing.map(({ person, error }) => `${labelOf(person)} (${CAUSES[error] ? `${error}: ${CAUSES[error]}` : error})`),
    10,
  );

/** The warnings about a pending loop, from what has become of its messages. */
export function warningsOf(loop: Loop, deliveries: Deliveries, sendsMail: boolean): Warning[] {
  const { terms } = loop;
  if (isOver(loop)) return [];
  if (!terms.notifies) return [nobodyReachable()];
  const warnings: Warning[] = [];
  if (terms.requester?.email && requesterWarning(terms, deliveries))
    warnings.push(requesterUnknown(terms.requester.email));
  const shared = deliveries[deliveryKey.channel];
  if (isOpenReview(terms) && shared?.state === "failed") {
    warnings.push(nobodyReachable(`the card could not be posted in ${terms.channel} (${shared.error})`));
  }
  const missing = missingApprovers(loop, deliveries, sendsMail);
  if (missing.length > 0) {
    const message = `Too few approvers can be reached to accept this. It could not be sent to ${explainMissing(missing)}.`;
    warnings.push({ code: "nobody_reachable", message });
  }
  const away = approverAway(loop, deliveries[deliveryKey.absences]?.absences);
  return away ? [...warnings, away] : warnings;
}

import { iso, listOf } from "../common/text.js";
import type {
  Delivery as DeliveryReport,
  LoopResult,
  LoopStatus,
  LoopSummary,
  Participant as ParticipantReport,
  RequirementProgress as RequirementReport,
} from "./api-types.js";
import type { Delivery } from "./deliveries.js";
import { asKnown, type Deliveries, deliveryKey } from "./deliveries.js";
import { approvalCount, describeProgress } from "./describe.js";
import type { Answer } from "./entries.js";
import { publicNote } from "./history.js";
import { type Ending, type Loop, type Outline, statusOf } from "./loop.js";
import { labelOf, type Person } from "./names.js";
import { deliveryTo, warningsOf } from "./reach.js";
import { absentIn } from "./rows.js";
import { standingOf } from "./standing.js";
import { approvalsNeeded, hasNamedRequirements, isOpenReview, participantsOf, type Terms } from "./terms.js";
import { settledBy } from "./wording.js";

// What the API and webhooks publish. Times are ISO 8601, in UTC.

export type { LoopResult, LoopStatus, LoopSummary };

export function reportStatus(loop: Loop, deliveries: Deliveries, sendsMail: boolean): LoopStatus {
  const { terms, ending } = loop;
  const result = reportResult(loop);
  const webhook = deliveries[deliveryKey.webhook];
  return {
    loop_id: terms.id,
    state: ending ? "resolved" : "pending",
    resolved: ending !== null,
    status: statusOf(ending?.outcome),
    message: result?.message ?? progress(loop, deliveries),
    result,
    participants: reportParticipants(loop, deliveries),
    ...reportRequirements(loop),
    ...(terms.policy && { policy: terms.policy }),
    deadline: iso(terms.deadline),
    notes: standingOf(loop).notes.map(publicNote),
    warnings: warningsOf(loop, deliveries, sendsMail),
    ...(terms.channel && { channel_delivery: reportDelivery(deliveries[deliveryKey.channel]) }),
    ...(terms.callbackUrl && { callback: { ...reportDelivery(webhook), attempts: webhook?.attempts ?? 0 } }),
  };
}

export function reportResult(loop: Loop): LoopResult | null {
  const { terms, ending } = loop;
  if (!ending) return null;
  const { decidingApproval, cancellation } = standingOf(loop);
  const approval = ending.outcome === "accepted" ? decidingApproval : undefined;
  return {
    status: ending.outcome === "accepted" ? "ACCEPTED" : "REJECTED",
    message: conclusion(loop, ending),
    outcome: ending.outcome,
    results: reportParticipants(loop, ending.deliveries),
    ...reportRequirements(loop),
    ...(terms.policy && { policy: terms.policy }),
    ...(terms.routedBy && { rule: terms.routedBy }),
    ...(terms.settled && { automatic: true }),
    ...(terms.settled?.allowedBy && { allowed_by: terms.settled.allowedBy }),
    ...((terms.settled?.stoppedBy || cancellation?.isStop) && { stopped: true }),
    ...(cancellation?.supersededBy && { superseded_by: cancellation.supersededBy }),
    ...(terms.metadata !== undefined && { metadata: terms.metadata }),
    ...(terms.choices && { choice: approval?.choice ?? null }),
    ...(terms.editable && { edited_description: approval?.edited ?? null }),
    ...(terms.form && { answers: approval?.answers ?? null }),
  };
}

export function reportSummary({ terms, ending }: Outline): LoopSummary {
  return {
    loop_id: terms.id,
    loop_name: terms.call?.title ?? terms.name,
    status: statusOf(ending?.outcome),
    outcome: ending?.outcome ?? null,
    created_by: terms.createdBy,
    requester: terms.requester && labelOf(terms.requester),
    channel: terms.channel,
    participants: participantsOf(terms).map(({ person }) => labelOf(person)),
    created_at: iso(terms.createdAt),
    deadline: iso(terms.deadline),
    ended_at: ending && iso(ending.at),
  };
}

function reportRequirements(loop: Loop): { requirements?: RequirementReport[] } {
  if (!hasNamedRequirements(loop.terms)) return {};
  const requirements = standingOf(loop).progress.requirements.map(({ approvals, ...requirement }) => ({
    ...requirement,
    approved_by: approvals.map(({ by }) => labelOf(by)),
  }));
  return { requirements };
}

function reportParticipants(loop: Loop, deliveries: Deliveries): ParticipantReport[] {
  const { terms } = loop;
  return standingOf(loop).rows.flatMap(({ participant, answer }) => {
    if (participant) {
      const { person, isBarred } = participant;
      const delivery = isBarred || !terms.notifies ? NOT_SENT : reportDelivery(deliveryTo(person, deliveries));
      return entry(terms, asKnown(person, deliveries), answer, delivery);
    }
    const via = answer?.via === "slack" ? "slack" : "email";
    return answer ? entry(terms, answer.by, answer, { state: "sent", via, error: null }) : [];
  });
}

function entry(terms: Terms, person: Person, answer: Answer | undefined, delivery: DeliveryReport): ParticipantReport {
  return {
    email: person.email,
    slack_user_id: person.slackId,
    accept: answer ? answer.accept : null,
    comment: answer?.comment ?? null,
    decided_by: answer ? labelOf(answer.by) : null,
    decided_at: answer ? iso(answer.at) : null,
    via: answer?.via ?? null,
    delivery,
    ...(terms.choices && { choice: answer?.choice ?? null }),
    ...(terms.editable && { edited_description: answer?.edited ?? null }),
    ...(terms.form && { answers: answer?.answers ?? null }),
  };
}

const NOT_SENT: DeliveryReport = { state: "none", via: null, error: null };

const reportDelivery = (delivery: Delivery | undefined): DeliveryReport => ({
  state: delivery?.state ?? "pending",
  via: delivery?.via ?? null,
  error: delivery?.error ?? null,
});

const names = (people: Person[]) => listOf(people.map(labelOf), 10);
const authors = (answers: Answer[]) => names(answers.map((answer) => answer.by));

function counts(loop: Loop): string {
  const required = approvalsNeeded(loop.terms);
  const isEveryone = required === participantsOf(loop.terms).length;
  return describeProgress(loop) ?? `${approvalCount(loop)}${isEveryone ? "" : `, ${required} required`}`;
}

function progress(loop: Loop, deliveries: Deliveries): string {
  const shared = deliveries[deliveryKey.channel];
  if (isOpenReview(loop.terms) && shared?.state === "failed") {
    return `nobody can answer: the card could not be posted in ${loop.terms.channel} (${shared.error})`;
  }
  const silent = standingOf(loop).waitingFor;
  return `waiting for ${silent.length > 0 ? names(silent) : "a decision"} (${counts(loop)})`;
}

function conclusion(loop: Loop, { outcome }: Ending): string {
  const { terms } = loop;
  if (terms.settled)
    return `${terms.settled.accept ? "allowed" : "denied"} ${settledBy(terms)}${terms.settled.reason ? `: ${terms.settled.reason}` : ""}`;
  const { approvals, rejections, rows, cancellation } = standingOf(loop);
  // The two sentences that intheloop.run's clients expect, wherever its own rule applied.
  const plain = !terms.rule.endsEarly && !terms.rule.veto && !rows.some(absentIn);
  switch (outcome) {
    case "accepted":
      return plain ? "all participants accepted" : `accepted by ${authors(approvals)} (${counts(loop)})`;
    case "rejected":
      if (cancellation && !("key" in cancellation.by))
        return `rejected because ${labelOf(cancellation.by)} stopped the session`;
      return plain ? "participant rejected" : `rejected by ${authors(rejections)} (${counts(loop)})`;
    case "timed_out":
      return `timed out${lastAwaited(loop).length === 0 ? "" : ` waiting for ${names(lastAwaited(loop))}`} (${counts(loop)})`;
    case "canceled": {
      if (cancellation?.supersededBy) return `superseded by loop ${cancellation.supersededBy} (${counts(loop)})`;
      const by = cancellation && !("key" in cancellation.by) ? ` by ${labelOf(cancellation.by)}` : "";
      return `canceled${by} (${counts(loop)})${cancellation?.reason ? `: ${cancellation.reason}` : ""}`;
    }
  }
}

/** Whose turn it was when time ran out. */
const lastAwaited = ({ terms, entries }: Loop) =>
  standingOf({ terms, entries: entries.filter(({ type }) => type !== "closed") }).waitingFor;

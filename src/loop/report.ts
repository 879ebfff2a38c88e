import { listOf } from "../common/text.js";
import type {
  Delivery as DeliveryReport,
  LoopResult,
  LoopStatus,
  LoopSummary,
  Participant as ParticipantReport,
  RequirementProgress as RequirementReport,
} from "./api-types.js";
import { isStandIn } from "./approvers.js";
import { asKnown, type Deliveries, type Delivery, deliveryKey } from "./deliveries.js";
import { approvalCount, describeProgress } from "./describe.js";
import { type Answer, type Ending, isAnswer, isOpenReview, type Loop, type Spec, statusOf } from "./loop.js";
import { labelOf, type Person } from "./names.js";
import { progressOf } from "./progress.js";
import { deliveryTo, warningsOf } from "./reach.js";
import { decidingApproval, tally } from "./rules.js";
import { waitingFor } from "./voting.js";

// What the API and webhooks publish. Times are ISO 8601, in UTC.

export type { LoopResult, LoopStatus, LoopSummary };

const iso = (time: number) => new Date(time).toISOString();

export function reportStatus(loop: Loop, deliveries: Deliveries, sendsMail: boolean): LoopStatus {
  const { spec, ending } = loop;
  const result = reportResult(loop);
  const webhook = deliveries[deliveryKey.webhook];
  return {
    loop_id: spec.id,
    state: ending ? "resolved" : "pending",
    resolved: ending !== null,
    status: statusOf(ending?.outcome),
    message: result?.message ?? progress(loop, deliveries),
    result,
    participants: reportParticipants(loop, deliveries),
    ...reportRequirements(loop),
    ...(spec.policy && { policy: spec.policy }),
    deadline: iso(spec.deadline),
    warnings: warningsOf(loop, deliveries, sendsMail),
    ...(spec.channel && { channel_delivery: reportDelivery(deliveries[deliveryKey.channel]) }),
    ...(spec.callbackUrl && { callback: { ...reportDelivery(webhook), attempts: webhook?.attempts ?? 0 } }),
  };
}

export function reportResult(loop: Loop): LoopResult | null {
  const { spec, ending } = loop;
  if (!ending) return null;
  const approval = ending.outcome === "accepted" ? decidingApproval(ending.seats) : undefined;
  return {
    status: ending.outcome === "accepted" ? "ACCEPTED" : "REJECTED",
    message: conclusion(loop, ending),
    outcome: ending.outcome,
    results: reportParticipants(loop, ending.deliveries),
    ...reportRequirements(loop),
    ...(spec.policy && { policy: spec.policy }),
    ...(ending.cancellation?.supersededBy && { superseded_by: ending.cancellation.supersededBy }),
    ...(spec.metadata !== undefined && { metadata: spec.metadata }),
    ...(spec.choices && { choice: approval?.choice ?? null }),
    ...(spec.editable && { edited_description: approval?.edited ?? null }),
    ...(spec.form && { answers: approval?.answers ?? null }),
  };
}

export function reportSummary({ spec, ending }: Omit<Loop, "seats">): LoopSummary {
  return {
    loop_id: spec.id,
    loop_name: spec.name,
    status: statusOf(ending?.outcome),
    outcome: ending?.outcome ?? null,
    created_by: spec.createdBy,
    requester: spec.requester && labelOf(spec.requester),
    channel: spec.channel,
    participants: spec.participants.map(labelOf),
    created_at: iso(spec.createdAt),
    deadline: iso(spec.deadline),
    ended_at: ending && iso(ending.at),
  };
}

function reportRequirements({ spec, seats }: Loop): { requirements?: RequirementReport[] } {
  if (!spec.requirements) return {};
  const requirements = progressOf(spec, seats).requirements.map(({ approvals, ...requirement }) => ({
    ...requirement,
    approved_by: approvals.map(({ by }) => labelOf(by)),
  }));
  return { requirements };
}

/** The participants, then whoever else has answered without standing in a participant's seat. */
function reportParticipants({ spec, seats }: Loop, deliveries: Deliveries): ParticipantReport[] {
  const listed = spec.participants.map((person, seat) => {
    const answer = seats[seat];
    const delivery =
      seat === spec.barredSeat || !spec.notifies ? NOT_SENT : reportDelivery(deliveryTo(person, deliveries));
    return entry(spec, asKnown(person, deliveries), isAnswer(answer) ? answer : undefined, delivery);
  });
  const others = seats.slice(spec.participants.length).filter(isAnswer);
  const via = (answer: Answer) => (answer.via === "slack" ? "slack" : "email");
  return [
    ...listed,
    ...others.map((answer) => entry(spec, answer.by, answer, { state: "sent", via: via(answer), error: null })),
  ];
}

function entry(spec: Spec, person: Person, answer: Answer | undefined, delivery: DeliveryReport): ParticipantReport {
  return {
    email: person.email,
    slack_user_id: person.slackId,
    accept: answer ? answer.accept : null,
    comment: answer?.comment ?? null,
    decided_by: answer ? labelOf(answer.by) : null,
    decided_at: answer ? iso(answer.at) : null,
    via: answer?.via ?? null,
    delivery,
    ...(spec.choices && { choice: answer?.choice ?? null }),
    ...(spec.editable && { edited_description: answer?.edited ?? null }),
    ...(spec.form && { answers: answer?.answers ?? null }),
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
  const { spec, seats } = loop;
  const isEveryone = !isOpenReview(spec) && spec.rule.required === seats.length;
  return describeProgress(loop) ?? `${approvalCount(loop)}${isEveryone ? "" : `, ${spec.rule.required} required`}`;
}

function progress(loop: Loop, deliveries: Deliveries): string {
  const shared = deliveries[deliveryKey.channel];
  if (isOpenReview(loop.spec) && shared?.state === "failed") {
    return `nobody can answer: the card could not be posted in ${loop.spec.channel} (${shared.error})`;
  }
  const silent = waitingFor(loop);
  return `waiting for ${silent.length > 0 ? names(silent) : "a decision"} (${counts(loop)})`;
}

function conclusion(loop: Loop, { outcome, cancellation }: Ending): string {
  const { spec, seats } = loop;
  const { approvals, rejections } = tally(seats);
  // The two sentences that intheloop.run's clients expect, wherever its own rule applied.
  const plain =
    !spec.rule.endsEarly && !spec.rule.veto && !seats.some((one, seat) => isAnswer(one) && isStandIn(spec, seat, one));
  switch (outcome) {
    case "accepted":
      return plain ? "all participants accepted" : `accepted by ${authors(approvals)} (${counts(loop)})`;
    case "rejected":
      return plain ? "participant rejected" : `rejected by ${authors(rejections)} (${counts(loop)})`;
    case "timed_out":
      return `timed out${isOpenReview(spec) ? "" : ` waiting for ${names(lastAwaited(loop))}`} (${counts(loop)})`;
    case "canceled": {
      if (cancellation?.supersededBy) return `superseded by loop ${cancellation.supersededBy} (${counts(loop)})`;
      const by = cancellation?.by ? ` by ${labelOf(cancellation.by)}` : "";
      return `canceled${by} (${counts(loop)})${cancellation?.reason ? `: ${cancellation.reason}` : ""}`;
    }
  }
}

/** Whose turn it was when time ran out. */
const lastAwaited = ({ spec, seats }: Loop) =>
  waitingFor({
    spec,
    seats: spec.requirements ? seats.map((seat) => (seat === "closed" ? "open" : seat)) : seats,
    ending: null,
  });

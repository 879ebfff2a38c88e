import { answersAsText } from "../form/form.js";
import type { RecordedEscalation as Escalation, LoopRecord, LoopRequest, RecordedDecision } from "../loop/api-types.js";
import { approversOf } from "../loop/approvers.js";
import { type Answer, isAnswer, isOpenReview, type Loop, type Spec } from "../loop/loop.js";
import { labelOf } from "../loop/names.js";
import { requirementsOf } from "../loop/progress.js";
import { reportResult } from "../loop/report.js";

export type { LoopRecord, RecordedDecision };

/** Every create field, so one that the record's schema lacks does not compile. `defaults` only fills in others. */
type RecordedTerms = Pick<LoopRecord, Exclude<keyof LoopRequest, "defaults">>;

/** Who gave an answer, when and how. For a stand-in this is the stand-in, not the participant. */
export type Signature = Pick<RecordedDecision, "email" | "slack_user_id" | "at" | "via">;

const iso = (time: number) => new Date(time).toISOString();

export const signatureOf = ({ by, at, via }: Answer): Signature => ({
  email: by.email,
  slack_user_id: by.slackId,
  at: iso(at),
  via,
});

export const oldestFirst = (answers: Answer[]) => answers.toSorted((a, b) => a.at - b.at);

/** Each field is picked by name, so that the loop's secret can never come along. */
export function recordOf(loop: Loop): LoopRecord {
  const { spec, seats, ending } = loop;
  return {
    loop_id: spec.id,
    ...termsOf(spec),
    groups: groupsAsked(spec),
    created_by: spec.createdBy,
    created_at: iso(spec.createdAt),
    ended_at: ending && iso(ending.at),
    decisions: oldestFirst(seats.filter(isAnswer)).map((answer) => ({
      ...signatureOf(answer),
      accept: answer.accept,
      comment: answer.comment,
      choice: answer.choice ?? null,
      edited_description: answer.edited ?? null,
      ...(spec.form && {
        answers: answer.answers ?? null,
        answers_text: answer.answers ? answersAsText(spec.form, answer.answers) : null,
      }),
    })),
    result: reportResult(loop),
  };
}

function termsOf(spec: Spec): RecordedTerms {
  const { requirements, rule } = spec;
  return {
    loop_name: spec.name,
    loop_description: spec.description,
    participants: requirements || isOpenReview(spec) ? null : spec.participants.map(labelOf),
    participant_timeout: spec.deadline - spec.createdAt,
    format: spec.format,
    links: spec.links ?? null,
    subject: spec.subject ?? null,
    confirm: spec.confirm ?? false,
    channel: spec.channel,
    thread_ts: spec.threadTs,
    require:
      requirements?.map(({ name, count, stage }, index) => ({
        name,
        from: peopleFor(spec, index).flatMap(({ name, from }) => (from ? [] : [name])),
        count,
        stage,
        escalation: escalationOf(spec, index),
      })) ?? null,
    required_approvals: rule.endsEarly && !requirements ? rule.required : null,
    veto: rule.veto,
    requester: spec.requester && labelOf(spec.requester),
    allow_self_approval: spec.allowSelfApproval,
    require_reason: spec.requireReason,
    remind_every: spec.remindEvery,
    escalation: requirements ? null : escalationOf(spec, 0),
    callback_url: spec.callbackUrl,
    ...(spec.metadata !== undefined && { metadata: spec.metadata }),
    editable: spec.editsJson ? "json" : spec.editable,
    choices: spec.choices,
    form: spec.form?.schema ?? null,
    policy: spec.policy ?? null,
    supersedes: spec.revision?.of ?? null,
    concurrency_key: spec.concurrencyKey ?? null,
  };
}

/** Everyone with a right to fill this requirement. */
const peopleFor = (spec: Spec, requirement: number) =>
  approversOf(spec).flatMap(({ person, rights }) =>
    rights.filter((right) => right.requirement === requirement).map((right) => ({ ...right, name: labelOf(person) })),
  );

function escalationOf(spec: Spec, requirement: number): Escalation | null {
  const backups = peopleFor(spec, requirement).filter(({ from }) => from);
  const at = backups[0]?.from;
  return at ? { after: at - spec.createdAt, to: backups.map(({ name }) => name) } : null;
}

const groupsAsked = (spec: Spec): LoopRecord["groups"] =>
  requirementsOf(spec).flatMap((requirement, index) => {
    const people = peopleFor(spec, index);
    return [...new Set(people.flatMap(({ groups }) => groups ?? []))].map((id) => ({
      id,
      requirement: requirement.name || null,
      members: people.filter(({ groups }) => groups?.includes(id)).map(({ name }) => name),
    }));
  });

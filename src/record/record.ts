import { iso } from "../common/text.js";
import { answersAsText } from "../form/form.js";
import type { RecordedEscalation as Escalation, LoopRecord, LoopRequest, RecordedDecision } from "../loop/api-types.js";
import { factsOfCall } from "../loop/call.js";
import type { Answer } from "../loop/entries.js";
import { publicHistory, silentIn } from "../loop/history.js";
import type { Loop } from "../loop/loop.js";
import { labelOf } from "../loop/names.js";
import { reportResult } from "../loop/report.js";
import { standingOf } from "../loop/standing.js";
import {
  approvalsNeeded,
  hasNamedRequirements,
  isOpenReview,
  participantsOf,
  SLACK_OWNER,
  type Terms,
  type WholeTerms,
} from "../loop/terms.js";

export type { LoopRecord, RecordedDecision };

/** Every create field, so one that the record's schema lacks does not compile. `defaults` only fills in others. */
type RecordedTerms = Pick<LoopRecord, Exclude<keyof LoopRequest, "defaults">>;

/** Who gave an answer, when and how. This may be someone who answered in a participant's place. */
export type Signature = Pick<RecordedDecision, "email" | "slack_user_id" | "at" | "via">;

export const signatureOf = ({ by, at, via }: Answer): Signature => ({
  email: by.email,
  slack_user_id: by.slackId,
  at: iso(at),
  via,
});

export const oldestFirst = (answers: Answer[]) => answers.toSorted((a, b) => a.at - b.at);

/** Each field is picked by name, so that the loop's secret can never come along. */
export function recordOf(loop: Loop & { terms: WholeTerms }, redeemedAt?: number): LoopRecord {
  const { terms, entries, ending } = loop;
  return {
    loop_id: terms.id,
    ...recordedTerms(terms),
    ...(terms.fields && terms.values && { values_text: answersAsText(terms.fields, terms.values) }),
    groups: groupsAsked(terms),
    ...(terms.routedBy && { rule: terms.routedBy }),
    ...(terms.owner === SLACK_OWNER && {
      slack_requester: terms.slackRequester ?? { email: terms.requester?.email ?? null, groups: null },
    }),
    created_by: terms.createdBy,
    created_at: iso(terms.createdAt),
    ended_at: ending && iso(ending.at),
    redeemed_at: redeemedAt === undefined ? null : iso(redeemedAt),
    decisions: oldestFirst(standingOf(loop).standingAnswers).map((answer) => ({
      ...signatureOf(answer),
      accept: answer.accept,
      comment: answer.comment,
      choice: answer.choice ?? null,
      edited_description: answer.edited ?? null,
      ...(terms.form && {
        answers: answer.answers ?? null,
        answers_text: answer.answers ? answersAsText(terms.form, answer.answers) : null,
      }),
    })),
    history: publicHistory(entries),
    silent: silentIn(loop).map(labelOf),
    result: reportResult(loop),
  };
}

function recordedTerms(terms: WholeTerms): RecordedTerms {
  const { rule } = terms;
  const requirements = hasNamedRequirements(terms) ? terms.requirements : undefined;
  return {
    loop_name: terms.call?.title ?? terms.name,
    loop_description: terms.description,
    participants:
      requirements || isOpenReview(terms) ? null : participantsOf(terms).map(({ person }) => labelOf(person)),
    participant_timeout: terms.deadline - terms.createdAt,
    format: terms.format,
    links: terms.links ?? null,
    subject: terms.subject ?? null,
    confirm: terms.confirm ?? false,
    channel: terms.channel,
    thread_ts: terms.threadTs,
    require:
      requirements?.map(({ name, count, stage }, index) => ({
        name,
        from: peopleFor(terms, index).flatMap(({ name, from }) => (from ? [] : [name])),
        count,
        stage,
        escalation: escalationOf(terms, index),
      })) ?? null,
    required_approvals: rule.endsEarly && !requirements ? approvalsNeeded(terms) : null,
    veto: rule.veto,
    requester: terms.requester && labelOf(terms.requester),
    allow_self_approval: terms.allowSelfApproval,
    pass_on: terms.passOn ?? false,
    require_reason: terms.requireReason,
    remind_every: terms.remindEvery,
    escalation: requirements ? null : escalationOf(terms, 0),
    callback_url: terms.callbackUrl,
    ...(terms.metadata !== undefined && { metadata: terms.metadata }),
    editable: terms.editsJson ? "json" : terms.editable,
    choices: terms.choices,
    form: terms.form?.schema ?? null,
    ...(terms.values && { values: terms.values }),
    ...(terms.call && { call: factsOfCall(terms.call) }),
    policy: terms.policy ?? null,
    supersedes: terms.revision?.of ?? null,
    concurrency_key: terms.concurrencyKey ?? null,
    concurrency_order: terms.concurrencyOrder ?? null,
  };
}

/** Everyone who had a place in this requirement at the start, in the order of the approvers. */
function peopleFor({ approvers, places }: Terms, requirement: number) {
  const placeOf = new Map(places.filter((one) => one.requirement === requirement).map((one) => [one.approver, one]));
  return approvers.flatMap(({ id, person }) => (placeOf.has(id) ? { ...placeOf.get(id), name: labelOf(person) } : []));
}

function escalationOf(terms: Terms, requirement: number): Escalation | null {
  const backups = peopleFor(terms, requirement).filter(({ from }) => from);
  const at = backups[0]?.from;
  const counting = backups[0]?.afterStage ? { counting_from: "stage" as const } : {};
  return at ? { after: at - terms.createdAt, to: backups.map(({ name }) => name), ...counting } : null;
}

const groupsAsked = (terms: Terms): LoopRecord["groups"] =>
  terms.requirements.flatMap((requirement, index) => {
    const people = peopleFor(terms, index);
    return [...new Set(people.flatMap(({ groups }) => groups ?? []))].map((id) => ({
      id,
      requirement: requirement.name || null,
      members: people.filter(({ groups }) => groups?.includes(id)).map(({ name }) => name),
    }));
  });

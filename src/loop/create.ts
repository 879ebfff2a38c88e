import { whyNotJsonObject } from "../common/json.js";
import { withCommas } from "../common/text.js";
import type { Form } from "../form/form.js";
import { callForTerms } from "./call.js";
import { decidersFor, nobodyDecides, type Roster } from "./deciders.js";
import { invalidField } from "./errors.js";
import { newLoopId, newSecret } from "./ids.js";
import { samePerson } from "./names.js";
import type { Caller } from "./permission.js";
import type { CreateRequest } from "./request.js";
import { approvalsNeeded, isOpenReview, type PolicyStamp, type Terms, type WholeTerms } from "./terms.js";
import { isLong, LONGEST_IN_TERMS } from "./text.js";

interface Circumstances extends Pick<Terms, "routedBy" | "settled" | "slackRequester" | "grantable" | "stopsBefore"> {
  caller: Caller;
  now: number;
  notifies: boolean;
  policy?: PolicyStamp & { terms?: Partial<CreateRequest>; fields?: Form };
}

const EXTRAS = [
  ["editable", "edit"],
  ["choices", "choice"],
  ["form", "answers"],
] as const;

/** Fixes a loop's terms, and refuses any that could never be met. */
export function buildTerms(
  asked: CreateRequest,
  roster: Roster,
  {
    caller,
    now: createdAt,
    notifies,
    policy,
    routedBy,
    settled,
    slackRequester,
    grantable,
    stopsBefore,
  }: Circumstances,
): WholeTerms {
  const { requester } = roster;
  const request = policy ? withoutIdleEscalations(asked, roster) : asked;
  const deciders = settled ? nobodyDecides(settled) : decidersFor(request, roster, createdAt, policy);
  const offeredByPolicy = EXTRAS.flatMap(([field, extra]) => (policy?.terms?.[field] ? [extra] : []));
  for (const [field] of EXTRAS) {
    if (request[field] && approvalsNeeded(deciders) > 1) {
      throw invalidField(
        field,
        `is for loops that need one approval${request.require ? "" : ": set required_approvals to 1"}`,
      );
    }
  }
  if (request.form && (request.choices || request.editable)) {
    throw invalidField(
      "form",
      `cannot be combined with ${request.choices ? "choices" : "editable"}: ask for that in the form`,
    );
  }
  if (request.editable && isLong(request.loop_description)) {
    const limit = withCommas(LONGEST_IN_TERMS);
    throw invalidField("editable", `is for texts of up to ${limit} characters: leave it out, or send a shorter text`);
  }
  const notJson = request.editable === "json" && whyNotJsonObject(request.loop_description);
  if (notJson) throw invalidField("loop_description", notJson);
  if (request.thread_ts && !request.channel) throw invalidField("thread_ts", "needs channel as well");
  const order = request.concurrency_order ?? undefined;
  if (order !== undefined && !request.concurrency_key)
    throw invalidField("concurrency_order", "needs concurrency_key as well");

  return {
    id: newLoopId(createdAt),
    secret: newSecret(),
    owner: caller.id,
    createdBy: caller.name,
    creatorHasLinks: !caller.agent && !caller.withoutLinks && !policy && !isOpenReview(deciders),
    ...(policy && { policy: { name: policy.name, digest: policy.digest } }),
    ...(routedBy && { routedBy }),
    ...(slackRequester && { slackRequester }),
    createdAt,
    deadline: createdAt + request.participant_timeout,
    name: request.loop_name,
    ...(request.isUntitled && { isUntitled: true }),
    description: request.loop_description,
    format: request.format ?? "text",
    ...(request.links?.length ? { links: request.links } : {}),
    ...(request.subject && { subject: request.subject }),
    ...(request.confirm && { confirm: true }),
    ...deciders,
    channel: request.channel ?? null,
    threadTs: request.thread_ts ?? null,
    requester,
    barsRequester: (roster.barsRequester && !caller.slackId) || undefined,
    allowSelfApproval: request.allow_self_approval ?? false,
    requireReason: request.require_reason ?? false,
    remindEvery: request.remind_every ?? null,
    callbackUrl: request.callback_url ?? null,
    metadata: request.metadata,
    editable: Boolean(request.editable),
    ...(request.editable === "json" && { editsJson: true }),
    choices: request.choices ?? null,
    ...(offeredByPolicy.length > 0 && { offeredByPolicy }),
    ...(request.concurrency_key && { concurrencyKey: request.concurrency_key }),
    ...(order !== undefined && { concurrencyOrder: order }),
    ...(request.form && { form: request.form }),
    ...(policy?.fields && { fields: policy.fields, values: request.values ?? {} }),
    ...(request.keptCall && { call: callForTerms(request.keptCall) }),
    ...(grantable && approvalsNeeded(deciders) === 1 && { grantable }),
    ...(stopsBefore ? { stopsBefore } : {}),
    // The requester hears of a rule's verdict, and a session's message counts the calls that nobody was asked about.
    notifies: notifies && (!settled || requester !== null || Boolean(request.keptCall?.session)),
  };
}

/** A policy's only backup may be the requester or an approver. The rule still stands, with nobody to escalate to. */
const withoutIdleEscalations = (request: CreateRequest, { backups, required }: Roster): CreateRequest => ({
  ...request,
  escalation: backups.length > 0 ? request.escalation : null,
  require: request.require?.map((one, index) => {
    const { from = [], backups = [] } = required?.[index] ?? {};
    const addsSomeone = backups.some((backup) => !from.some((person) => samePerson(person, backup)));
    return addsSomeone ? one : { ...one, escalation: null };
  }),
});

import { whyNotJsonObject } from "../common/json.js";
import { plural } from "../common/text.js";
import { invalidField } from "./errors.js";
import { newLoopId, newSecret } from "./ids.js";
import type { Invitee, PolicyStamp, Rule, Spec } from "./loop.js";
import { type Person, samePerson } from "./names.js";
import type { Caller } from "./permission.js";
import type { CreateRequest } from "./request.js";
import { ESCALATES_TOO_LATE, type Named, refuseUnmeetable, termsForRequire } from "./requirements.js";

/** A request's names, as people. */
export interface Roster {
  participants: Invitee[];
  backups: Invitee[];
  requester: Person | null;
  required?: Named;
}

interface Circumstances {
  caller: Caller;
  now: number;
  notifies: boolean;
  policy?: PolicyStamp;
}

/** Fixes a loop's terms, and refuses any that could never be met. */
export function buildSpec(
  asked: CreateRequest,
  roster: Roster,
  { caller, now: createdAt, notifies, policy }: Circumstances,
): Spec {
  const { requester } = roster;
  const request = policy ? withoutIdleEscalations(asked, roster) : asked;
  const several = roster.required && termsForRequire(request, roster.required, createdAt);
  const { participants } = several ?? roster;
  const barred =
    request.allow_self_approval || !requester ? -1 : participants.findIndex((one) => samePerson(one, requester));
  const rule = several?.rule ?? ruleFor(request, participants.length, barred !== -1, policy);
  for (const field of ["editable", "choices", "form"] as const) {
    if (request[field] && rule.required > 1) {
      throw invalidField(field, `is for loops that need one approval${several ? "" : ": set required_approvals to 1"}`);
    }
  }
  if (request.form && (request.choices || request.editable)) {
    throw invalidField(
      "form",
      `cannot be combined with ${request.choices ? "choices" : "editable"}: ask for that in the form`,
    );
  }
  const notJson = request.editable === "json" && whyNotJsonObject(request.loop_description);
  if (notJson) throw invalidField("loop_description", notJson);
  if (request.thread_ts && !request.channel) throw invalidField("thread_ts", "needs channel as well");

  const spec: Spec = {
    version: 2,
    id: newLoopId(createdAt),
    secret: newSecret(),
    owner: caller.id,
    createdBy: caller.name,
    creatorHasLinks: !caller.agent && !caller.withoutLinks && !policy && participants.length > 0,
    ...(policy && { policy: { name: policy.name, digest: policy.digest } }),
    createdAt,
    deadline: createdAt + request.participant_timeout,
    name: request.loop_name,
    description: request.loop_description,
    format: request.format ?? "text",
    ...(request.links?.length ? { links: request.links } : {}),
    ...(request.subject && { subject: request.subject }),
    ...(request.confirm && { confirm: true }),
    participants,
    barredSeat: barred === -1 ? null : barred,
    rule,
    channel: request.channel ?? null,
    threadTs: request.thread_ts ?? null,
    requester,
    allowSelfApproval: request.allow_self_approval ?? false,
    requireReason: request.require_reason ?? false,
    remindEvery: request.remind_every ?? null,
    escalation: escalationFor(request, roster, createdAt),
    callbackUrl: request.callback_url ?? null,
    metadata: request.metadata,
    editable: Boolean(request.editable),
    ...(request.editable === "json" && { editsJson: true }),
    choices: request.choices ?? null,
    ...(request.concurrency_key && { concurrencyKey: request.concurrency_key }),
    ...(request.form && { form: request.form }),
    notifies,
    ...several,
  };
  if (several) refuseUnmeetable(spec);
  return spec;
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

function ruleFor(request: CreateRequest, seats: number, requesterIsBarred: boolean, policy?: PolicyStamp): Rule {
  const given = request.required_approvals ?? undefined;
  // An empty list is more often a caller's bug than a wish that anyone may approve.
  if (request.participants?.length === 0) {
    throw invalidField(
      "participants",
      "must name at least one person. For an open review, leave it out and set channel",
    );
  }
  if (!request.participants) {
    if (!request.channel)
      throw invalidField("participants", "is required: name who decides, or set channel for an open review");
    if (request.veto === false)
      throw invalidField("veto", "cannot be false in an open review: name participants instead");
    return { required: given ?? 1, veto: true, endsEarly: true };
  }

  const required = given ?? seats;
  const approvers = seats - (requesterIsBarred ? 1 : 0);
  if (policy && requesterIsBarred && required > approvers) {
    throw invalidField(
      "requester",
      `may not approve their own request, and the policy ${policy.name} cannot be met without them. Someone else has to ask`,
    );
  }
  if (approvers === 0 || (given === undefined && requesterIsBarred)) {
    throw invalidField(
      "participants",
      "needs the requester's own approval, which is not allowed: name others in their place, or set allow_self_approval",
    );
  }
  if (required > approvers) {
    const aside = requesterIsBarred ? ", leaving out the requester" : "";
    throw invalidField(
      "required_approvals",
      `is ${required}, but the loop has only ${plural(approvers, "approver")}${aside}`,
    );
  }
  return { required, veto: request.veto ?? given !== undefined, endsEarly: given !== undefined };
}

function escalationFor(
  request: CreateRequest,
  { participants, backups }: Roster,
  createdAt: number,
): Spec["escalation"] {
  if (!request.escalation) return null;
  if (participants.length === 0) throw invalidField("escalation", "needs participants for the backups to stand in for");
  if (request.escalation.after >= request.participant_timeout) {
    throw invalidField("escalation.after", ESCALATES_TOO_LATE);
  }
  if (backups.length === 0) {
    throw invalidField("escalation.to", "must name someone who is neither a participant nor the requester");
  }
  return { at: createdAt + request.escalation.after, backups };
}

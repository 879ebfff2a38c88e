import { joinedWithAnd } from "../../common/text.js";
import { approversOf, isBarred } from "../../loop/approvers.js";
import type { Spec } from "../../loop/loop.js";
import type { Policy } from "../../policy/policy.js";
import { requestForm } from "../blocks/request-form.js";
import { SLACK_OWNER } from "../blocks/summary.js";
import { escaped } from "../blocks/text.js";
import { policiesInSlack } from "./asking.js";
import type { HandlerParts } from "./context.js";

/** The request form, filled in from a loop of this user's, for a new version of it. */
export async function reviseForm(parts: HandlerParts, loopId: string, user: string) {
  const spec = await parts.service.ownRequest(loopId, user);
  const { participants, requirements, rule } = spec;
  const approvers = approversOf(spec).filter((one) => one.role === "participant" && !isBarred(spec, one));
  const groups = approvers.flatMap(({ rights }) => rights.flatMap((right) => right.groups ?? []));
  const named = approvers.filter(({ rights }) => rights.some((right) => !right.groups)).map(({ person }) => person);
  const policies = policiesInSlack(parts);
  const policy = policies.find(({ name }) => name === spec.policy?.name);
  return requestForm(
    { channel: spec.channel ?? undefined },
    {
      notice: noticeFor(spec, policy),
      name: spec.name,
      description: spec.description === spec.name ? "" : spec.description,
      users: named.flatMap(({ slackId }) => slackId ?? []),
      others: [...new Set(groups), ...named.flatMap(({ slackId, email }) => (slackId ? [] : (email ?? [])))],
      timeout: spec.deadline - spec.createdAt,
      approvals: !requirements && (rule.endsEarly || participants.length === 0) ? rule.required : undefined,
      remindEvery: spec.remindEvery ?? undefined,
      supersedes: spec.id,
      policy,
      ticked: [
        ...(!rule.veto ? ["no_veto"] : []),
        ...(spec.requireReason ? ["require_reason"] : []),
        ...(spec.allowSelfApproval ? ["allow_self_approval"] : []),
      ],
    },
    policies,
  );
}

/** Says what the new request will lack, since the form holds less than a create can. */
function noticeFor(spec: Spec, policy: Policy | undefined): string {
  const beyondTheForm = [
    ["form", spec.form, "questions"],
    ["choices", spec.choices, "choices"],
    ["subject", spec.subject, "subject"],
    ["links", spec.links, "links"],
    ["format", spec.format !== "text", "formatting"],
    ["editable", spec.editable, "permission to edit"],
    ["confirm", spec.confirm, "second confirmation"],
    ["escalation", !policy && (spec.escalation ?? spec.backups?.length), "backups"],
  ] as const;
  const lost = beyondTheForm.flatMap(([field, had, words]) => (had && !policy?.terms[field] ? words : []));
  const cautions = [
    spec.policy && !policy && `The policy ${escaped(spec.policy.name)} no longer exists, so it does not apply.`,
    spec.requirements && !policy && "This form cannot hold separate groups, so everyone must approve.",
    lost.length > 0 && `The new request will not have the old one's ${joinedWithAnd(lost)}.`,
    spec.owner !== SLACK_OWNER && "A program made the earlier request, and it will not hear the answer to this one.",
  ].filter(Boolean);
  const lead = "This replaces your earlier request, and its approvers see what you changed.";
  return [lead, ...cautions.map((caution) => `⚠️ ${caution}`)].join("\n");
}

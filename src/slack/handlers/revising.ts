import { joinedWithAnd } from "../../common/text.js";
import {
  type Approver,
  approvalsNeeded,
  escalationTimes,
  hasNamedRequirements,
  isOpenReview,
  participantsOf,
  SLACK_OWNER,
  type Terms,
} from "../../loop/terms.js";
import { textToEdit } from "../../loop/text.js";
import type { Policy } from "../../policy/policy.js";
import { requestForm } from "../blocks/request-form.js";
import { escaped } from "../markup.js";
import { policiesInSlack } from "./asking.js";
import type { HandlerParts } from "./context.js";

/** The request form, filled in from a loop of this user's, for a new version of it. */
export async function reviseForm(parts: HandlerParts, loopId: string, user: string) {
  const terms = await parts.service.ownRequest(loopId, user);
  const { rule } = terms;
  const approvers = participantsOf(terms).filter(({ isBarred }) => !isBarred);
  const placesOf = ({ id }: Approver) => terms.places.filter(({ approver }) => approver === id);
  const groups = approvers.flatMap(placesOf).flatMap((place) => place.groups ?? []);
  const named = approvers.filter((one) => placesOf(one).some((place) => !place.groups)).map(({ person }) => person);
  const policies = policiesInSlack(parts);
  const policy = policies.find(({ name }) => name === terms.policy?.name);
  return requestForm(
    { channel: terms.channel ?? undefined },
    {
      notice: noticeFor(terms, policy),
      name: terms.isUntitled ? "" : terms.name,
      values: terms.values,
      description: terms.description === terms.name ? "" : textToEdit(terms),
      users: named.flatMap(({ slackId }) => slackId ?? []),
      others: [...new Set(groups), ...named.flatMap(({ slackId, email }) => (slackId ? [] : (email ?? [])))],
      timeout: terms.deadline - terms.createdAt,
      approvals: !hasNamedRequirements(terms) && rule.endsEarly ? approvalsNeeded(terms) : undefined,
      remindEvery: terms.remindEvery ?? undefined,
      supersedes: terms.id,
      isOpen: !policy && isOpenReview(terms),
      policy,
      ticked: [
        ...(!rule.veto ? ["no_veto"] : []),
        ...(terms.requireReason ? ["require_reason"] : []),
        ...(terms.allowSelfApproval ? ["allow_self_approval"] : []),
      ],
    },
    policies,
  );
}

/** Says what the new request will lack, since the form holds less than a create can. */
function noticeFor(terms: Terms, policy: Policy | undefined): string {
  const beyondTheForm = [
    ["form", terms.form, "questions"],
    ["values", terms.values && !policy?.fields, "values"],
    ["choices", terms.choices, "choices"],
    ["subject", terms.subject, "subject"],
    ["links", terms.links, "links"],
    ["format", terms.format !== "text", "formatting"],
    ["editable", terms.editable, "permission to edit"],
    ["confirm", terms.confirm, "second confirmation"],
    ["escalation", !policy && escalationTimes(terms).length, "backups"],
  ] as const;
  const lost = beyondTheForm.flatMap(([field, had, words]) => (had && !policy?.terms[field] ? words : []));
  const cautions = [
    terms.policy && !policy && `The policy ${escaped(terms.policy.name)} no longer exists, so it does not apply.`,
    hasNamedRequirements(terms) && !policy && "This form cannot hold separate groups, so everyone must approve.",
    typeof terms.description !== "string" && "The old text is too long for this form, so write the new one below.",
    lost.length > 0 && `The new request will not have the old one's ${joinedWithAnd(lost)}.`,
    terms.owner !== SLACK_OWNER && "A program made the earlier request, and it will not hear the answer to this one.",
  ].filter(Boolean);
  const lead = "This replaces your earlier request, and its approvers see what you changed.";
  return [lead, ...cautions.map((caution) => `⚠️ ${caution}`)].join("\n");
}

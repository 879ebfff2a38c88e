import { approversOf, isBarred } from "../../loop/approvers.js";
import { requestForm } from "../blocks/request-form.js";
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
  const lost = requirements && !spec.policy ? " This form cannot hold separate groups, so everyone must approve." : "";
  return requestForm(
    { channel: spec.channel ?? undefined },
    {
      notice: `This replaces your earlier request, and its approvers see what you changed.${lost}`,
      name: spec.name,
      description: spec.description === spec.name ? "" : spec.description,
      users: named.flatMap(({ slackId }) => slackId ?? []),
      others: [...new Set(groups), ...named.flatMap(({ slackId, email }) => (slackId ? [] : (email ?? [])))],
      timeout: spec.deadline - spec.createdAt,
      approvals: !requirements && (rule.endsEarly || participants.length === 0) ? rule.required : undefined,
      remindEvery: spec.remindEvery ?? undefined,
      supersedes: spec.id,
      policy: policies.find(({ name }) => name === spec.policy?.name),
      ticked: [
        ...(rule.endsEarly && !rule.veto ? ["no_veto"] : []),
        ...(spec.requireReason ? ["require_reason"] : []),
        ...(spec.allowSelfApproval ? ["allow_self_approval"] : []),
      ],
    },
    policies,
  );
}

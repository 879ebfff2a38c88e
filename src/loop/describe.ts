import { plural } from "../common/text.js";
import type { Loop } from "./loop.js";
import { isOver, standingOf } from "./standing.js";
import {
  approvalsNeeded,
  hasNamedRequirements,
  isOpenReview,
  participantsOf,
  type Requirement,
  type Terms,
} from "./terms.js";

/** The rule in a sentence for approvers, without the full stop. */
export const describeRule = (terms: Terms) =>
  `${terms.policy ? `Policy ${terms.policy.name} · ` : ""}${needsOf(terms)}`;

/** The policy, and the rule that sent the request here. A rule's name may hold any text. */
export const originOf = ({ policy, routedBy }: Terms) =>
  policy && `Policy ${policy.name}${routedBy ? `, rule "${routedBy}"` : ""}`;

/** In plain text. Someone who is asked alone needs no telling that one approval is needed. */
export const ruleWorthSaying = (terms: Terms): string | undefined =>
  [originOf(terms), terms.approvers.length !== 1 && needsOf(terms)].filter(Boolean).join(" · ") || undefined;

function needsOf(terms: Terms): string {
  const [required, { veto }] = [approvalsNeeded(terms), terms.rule];
  if (hasNamedRequirements(terms)) {
    const different = required > 1 ? " from different people" : "";
    return `Needs ${plural(required, "approval")}${different}${veto ? "; one rejection ends it" : ""}`;
  }
  if (isOpenReview(terms)) {
    const rejection = required > 1 ? "; one rejection ends it" : "";
    return `Open review: needs ${plural(required, "approval")} from anyone in this channel${rejection}`;
  }
  const approvers = participantsOf(terms).filter(({ isBarred }) => !isBarred).length;
  if (approvers === 1) return "Needs 1 approval";
  const everyone = approvers === 2 ? "both" : `all ${approvers}`;
  const quorum = required === approvers ? `Needs ${everyone} approvals` : `Needs ${required} of ${approvers} approvals`;
  return veto ? `${quorum}; one rejection ends it` : quorum;
}

/** How many approvals count so far, out of how many people, or with `require` how many places. */
export function approvalCount(loop: Loop): string {
  const { terms } = loop;
  const standing = standingOf(loop);
  if (isOpenReview(terms)) return plural(standing.approvals.length, "approval");
  if (!hasNamedRequirements(terms)) return `${standing.approvals.length} of ${participantsOf(terms).length} approved`;
  return `${approvalsNeeded(terms) - standing.progress.missing} of ${approvalsNeeded(terms)} approved`;
}

/** Whether one person's answer is all there is to the loop, so that a count would say nothing. */
export const isForOne = (terms: Terms) =>
  (isOpenReview(terms) ? approvalsNeeded(terms) : terms.places.filter(({ isSubstitute }) => !isSubstitute).length) ===
  1;

/** The rest of a sentence that starts with whoever has taken the reader's place. */
export const describeReplacement = ({ hasAnswered }: { hasAnswered: boolean }) =>
  hasAnswered ? "answered in your place" : "has your place now";

// The next two hold the requirements' names, which are the caller's text.

/** "Security: done. On call: 1 of 2". Undefined without `require`. */
export function describeProgress(loop: Loop): string | undefined {
  if (!hasNamedRequirements(loop.terms)) return undefined;
  const { progress } = standingOf(loop);
  return progress.requirements
    .toSorted((a, b) => a.stage - b.stage)
    .map(({ name, met, approvals, count, stage }) => {
      const later = stage > progress.stage && !isOver(loop) ? " (not asked yet)" : "";
      return `${name}: ${met ? "done" : `${approvals.length} of ${count}${later}`}`;
    })
    .join(". ");
}

/** "1 from Security, then 2 from On call". */
export function describeRequirements(requirements: Requirement[]): string {
  return requirements
    .toSorted((a, b) => a.stage - b.stage)
    .map(({ name, count, stage }, index, all) => {
      const joint = index === 0 ? "" : all[index - 1]?.stage === stage ? " and " : ", then ";
      return `${joint}${count} from ${name}`;
    })
    .join("");
}

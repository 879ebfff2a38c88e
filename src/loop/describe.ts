import { plural } from "../common/text.js";
import { isOpenReview, type Spec } from "./loop.js";

/** The rule in a sentence for approvers, without the full stop. */
export function describeRule(spec: Spec): string {
  const { required, veto } = spec.rule;
  if (isOpenReview(spec)) {
    const rejection = required > 1 ? "; one rejection ends it" : "";
    return `Open review: needs ${plural(required, "approval")} from anyone in this channel${rejection}`;
  }
  const approvers = spec.participants.length - (spec.barredSeat === null ? 0 : 1);
  if (approvers === 1) return "Needs 1 approval";
  const everyone = approvers === 2 ? "both" : `all ${approvers}`;
  const quorum = required === approvers ? `Needs ${everyone} approvals` : `Needs ${required} of ${approvers} approvals`;
  return veto ? `${quorum}; one rejection ends it` : quorum;
}

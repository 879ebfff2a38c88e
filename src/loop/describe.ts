import { plural } from "../common/text.js";
import { isOpenReview, type Loop, type Requirement, type Spec } from "./loop.js";
import { progressOf } from "./progress.js";
import { isOver, tally } from "./rules.js";

/** The rule in a sentence for approvers, without the full stop. */
export const describeRule = (spec: Spec) => `${spec.policy ? `Policy ${spec.policy.name} · ` : ""}${needsOf(spec)}`;

function needsOf(spec: Spec): string {
  const { required, veto } = spec.rule;
  if (spec.requirements) {
    const different = required > 1 ? " from different people" : "";
    return `Needs ${plural(required, "approval")}${different}${veto ? "; one rejection ends it" : ""}`;
  }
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

/** How many approvals count so far, out of how many people, or with `require` how many places. */
export function approvalCount({ spec, seats }: Loop): string {
  const { length } = tally(seats).approvals;
  if (isOpenReview(spec)) return plural(length, "approval");
  if (!spec.requirements) return `${length} of ${seats.length} approved`;
  return `${spec.rule.required - progressOf(spec, seats).missing} of ${spec.rule.required} approved`;
}

// The next two hold the requirements' names, which are the caller's text.

/** "Security: done. On call: 1 of 2". Undefined without `require`. */
export function describeProgress(loop: Loop): string | undefined {
  if (!loop.spec.requirements) return undefined;
  const progress = progressOf(loop.spec, loop.seats);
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

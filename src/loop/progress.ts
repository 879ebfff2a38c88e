import { approversOf, isBarred } from "./approvers.js";
import { type Answer, isAnswer, type Requirement, type Seat, type Spec } from "./loop.js";
import { claimsOf, matchingOf, type Rights, rightsAfter } from "./places.js";

// How far a loop's requirements are met. A loop without `require` has one requirement, which everyone may fill.

export interface Progress extends Rights {
  requirements: (Requirement & { met: boolean; approvals: Answer[] })[];
  /** How many places are still to be filled: in all, and up to the end of the current stage. */
  missing: number;
  missingInStage: number;
  /** The lowest stage that is not met, or the last. */
  stage: number;
  /** The requirements, up to the current stage, where one more approval would help. */
  wanted: Set<number>;
  hasAnswered(approverId: string): boolean;
}

export const requirementsOf = (spec: Spec): Requirement[] =>
  spec.requirements ?? [{ name: "", count: spec.rule.required, stage: 1 }];

export const stagesOf = (spec: Spec) =>
  [...new Set(requirementsOf(spec).map(({ stage }) => stage))].sort((a, b) => a - b);

const known = new WeakMap<readonly Seat[], Progress>();

export function progressOf(spec: Spec, seats: readonly Seat[]): Progress {
  const progress = known.get(seats) ?? workOut(spec, seats);
  known.set(seats, progress);
  return progress;
}

function workOut(spec: Spec, seats: readonly Seat[]): Progress {
  const answers = seats.filter(isAnswer);
  // Each person once, in an order that does not depend on who clicked first.
  const approvals = [
    ...new Map(answers.filter(({ accept }) => accept === true).map((one) => [one.voter, one])).values(),
  ];
  if (spec.requirements) approvals.sort(({ voter: a }, { voter: b }) => a.length - b.length || (a < b ? -1 : 1));
  const { matching, requirementOf } = matchingOf(approvals.map(claimsOf), requirementsOf(spec).length);
  const requirements = requirementsOf(spec).map((one, index) => ({ ...one, index, filled: 0 }));
  let current: Pick<Progress, "stage" | "wanted" | "missingInStage"> | undefined;
  // Lower stages go first, so that someone who is in two is not kept from the one that holds the other up.
  for (const stage of stagesOf(spec)) {
    const inStage = requirements.filter((one) => one.stage === stage);
    for (const one of inStage) one.filled = matching.fill(one.index, one.count);
    const unmet = inStage.filter(({ filled, count }) => filled < count);
    if (current || unmet.length === 0) continue;
    current = { stage, wanted: matching.helpful(unmet.map(({ index }) => index)), missingInStage: lacking(unmet) };
  }

  const answered = new Set(answers.map(({ voter }) => voter));
  let rights: Rights | undefined;
  const rightsNow = () => (rights ??= rightsAfter(answers));
  return {
    requirements: requirements.map(({ name, count, stage, index, filled }) => ({
      name,
      count,
      stage,
      met: filled === count,
      approvals: approvals.filter((_, person) => requirementOf(person) === index),
    })),
    missing: lacking(requirements),
    ...(current ?? { stage: stagesOf(spec).at(-1) ?? 1, wanted: new Set(), missingInStage: 0 }),
    isClaimed: (id, requirement) => rightsNow().isClaimed(id, requirement),
    isUsed: (id, requirement) => rightsNow().isUsed(id, requirement),
    hasAnswered: (id) => answered.has(id),
  };
}

const lacking = (requirements: { count: number; filled: number }[]) =>
  requirements.reduce((sum, { count, filled }) => sum + count - filled, 0);

/** Whether every place could still be filled, if all who have not answered approved, except those in `absent`. */
export function canBeMet(spec: Spec, seats: readonly Seat[], absent: ReadonlySet<string> = new Set()): boolean {
  const { isUsed, hasAnswered } = progressOf(spec, seats);
  const possible = approversOf(spec)
    .filter((approver) => !isBarred(spec, approver) && !absent.has(approver.id))
    .map(({ id, rights }) =>
      rights
        // Someone who answered after leaving a group leaves their place in it to a newcomer.
        .filter(({ requirement, groups, from }) => !isUsed(id, requirement) && (!hasAnswered(id) || (groups && !from)))
        .map(({ requirement }) => ({ approver: id, requirement })),
    );
  const approvals = seats.filter(isAnswer).filter(({ accept }) => accept);
  const { matching } = matchingOf([...approvals.map(claimsOf), ...possible], requirementsOf(spec).length);
  return requirementsOf(spec).every(({ count }, index) => matching.fill(index, count) === count);
}

import type { Answer } from "./entries.js";
import { Matching } from "./matching.js";
import { type Deciders, hasNamedRequirements, type Requirement, stagesOf } from "./terms.js";

/** How far some approvals meet a loop's requirements. */
export interface Progress {
  requirements: (Requirement & { met: boolean; approvals: Answer[] })[];
  /** How many more approvals are needed, at the least. */
  missing: number;
  /** The highest stage that has been asked. */
  stage: number;
  /** The requirements, up to that stage, where one more approval would help. */
  wanted: Set<number>;
}

/** `asked` is a stage that was reached earlier. It stays open even if a lower one has since lost an approval. */
export function progressOf(terms: Deciders, answers: readonly Answer[], asked = 0): Progress {
  // Each person once, in an order that does not depend on who clicked first.
  const approvals = [...new Map(answers.filter(({ accept }) => accept).map((one) => [one.approver, one])).values()];
  if (hasNamedRequirements(terms))
    approvals.sort(({ approver: a }, { approver: b }) => a.length - b.length || (a < b ? -1 : 1));
  const matching = new Matching(approvals.map(({ fills }) => fills));
  const requirements = terms.requirements.map((one, index) => ({ ...one, index, filled: 0 }));
  const stages = stagesOf(terms);
  let open: Pick<Progress, "stage" | "wanted"> | undefined;
  // Lower stages go first, so that someone who is in two is not kept from the one that holds the other up.
  for (const stage of stages) {
    for (const one of requirements) if (one.stage === stage) one.filled = matching.fill(one.index, one.count);
    const unmet = requirements.filter((one) => one.stage <= stage && one.filled < one.count);
    if (!open && stage >= asked && unmet.length > 0)
      open = { stage, wanted: matching.helpful(unmet.map(({ index }) => index)) };
  }
  return {
    requirements: requirements.map(({ name, count, stage, index, filled }) => ({
      name,
      count,
      stage,
      met: filled === count,
      approvals: approvals.filter((_, person) => matching.placed[person] === index),
    })),
    missing: requirements.reduce((sum, { count, filled }) => sum + count - filled, 0),
    ...(open ?? { stage: stages.at(-1) ?? 1, wanted: new Set() }),
  };
}

/** Whether these people could meet every requirement. Each is given as the requirements that they could count for. */
export function couldMeet({ requirements }: Deciders, people: readonly number[][]): boolean {
  const matching = new Matching(people);
  return requirements.every(({ count }, index) => matching.fill(index, count) === count);
}

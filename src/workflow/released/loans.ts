import { Matching } from "../../loop/matching.js";
import type { OldAnswer } from "./stored.js";

// In version 2, a newcomer to two groups claims a leaver's right in each, but counts for only one of them. The other is
// "on loan": a second newcomer may claim it too. This file keeps a right that two people claim from counting twice.

/** A way for one answer to count: for this requirement, by this approver's right to it. */
export interface Claim {
  approver: string;
  requirement: number;
}

export const keyOf = ({ approver, requirement }: Claim) => `${approver}/${requirement}`;

export function claimsOf({ voter, fills = [0], replaces }: OldAnswer): Claim[] {
  return fills.map((requirement) => ({
    approver: replaces?.find((one) => one.asNewcomer && one.requirement === requirement)?.approver ?? voter,
    requirement,
  }));
}

/** The keys of the rights that no further answer can count by. */
export function usedRights(answers: readonly OldAnswer[]): Set<string> {
  const used = new Set<string>();
  const borrowers: string[][] = [];
  for (const answer of answers) {
    const claims = claimsOf(answer);
    const loans = answer.accept && claims.length > 1 ? claims.filter(({ approver }) => approver !== answer.voter) : [];
    const backedUp = answer.replaces?.filter(({ asNewcomer }) => !asNewcomer) ?? [];
    for (const claim of [...claims, ...backedUp]) if (!loans.includes(claim)) used.add(keyOf(claim));
    if (loans.length > 0 && loans.length === claims.length) borrowers.push(loans.map(keyOf));
  }

  // A loop has one seat for each right, so someone who has only loans must be left at least one of them.
  const lent = [...new Set(borrowers.flat())].filter((key) => !used.has(key));
  const fits = lent.map((key) => borrowers.flatMap((keys, at) => (keys.includes(key) ? [at] : [])));
  const matching = new Matching(fits);
  for (const borrower of borrowers.keys()) matching.fill(borrower, 1);
  // A loan is spare if it went to nobody, or if its borrower could make do with one that is spare.
  const spare = new Set([...lent.keys()].filter((loan) => matching.placed[loan] === undefined));
  for (const loan of spare) {
    for (const [other, borrower] of matching.placed.entries())
      if (borrower !== undefined && fits[loan]?.includes(borrower)) spare.add(other);
  }
  for (const [loan, key] of lent.entries()) if (!spare.has(loan)) used.add(key);
  return used;
}

/** A matching of people to `size` requirements in which no right counts twice, and where it puts each person. */
export function matchingOf(people: readonly Claim[][], size: number) {
  const seen = new Set<string>();
  const shared = new Map<string, number>();
  for (const claim of people.flat()) {
    if (seen.has(keyOf(claim))) shared.set(keyOf(claim), claim.requirement);
    seen.add(keyOf(claim));
  }
  // Each shared right gets a made-up requirement of one, held at first by a made-up person. Real people can reach the
  // real requirement only by relieving that person, who then fills it. So only one of them gets through.
  const gates = new Map([...shared.keys()].map((key, gate) => [key, size + gate]));
  const matching = new Matching([
    ...[...shared.values()].map((requirement, gate) => [size + gate, requirement]),
    ...people.map((claims) => claims.map((claim) => gates.get(keyOf(claim)) ?? claim.requirement)),
  ]);
  for (const gate of gates.values()) matching.fill(gate, 1);

  function requirementOf(person: number): number | undefined {
    const placed = matching.placed[shared.size + person];
    return placed === undefined || placed < size ? placed : matching.placed[placed - size];
  }
  return { matching, requirementOf, sharesRights: shared.size > 0 };
}

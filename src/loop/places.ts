import type { Answer } from "./loop.js";
import { Matching } from "./matching.js";

// Which rights the answers have used. Someone who answers in a leaver's place may fit another requirement too, and fills
// only one. Until the matching needs them there, the leaver's right is only on loan, and others may still claim it.

/** A way for one person to count: for this requirement, by this approver's right to it. */
export interface Claim {
  approver: string;
  requirement: number;
}

const keyOf = ({ approver, requirement }: Claim) => `${approver}/${requirement}`;

export function claimsOf({ voter, fills = [0], replaces }: Answer): Claim[] {
  return fills.map((requirement) => ({
    approver: replaces?.find((one) => one.asNewcomer && one.requirement === requirement)?.approver ?? voter,
    requirement,
  }));
}

export interface Rights {
  /** Whether any answer could count by this right. */
  isClaimed(approverId: string, requirement: number): boolean;
  /** Whether no further answer can count by it. */
  isUsed(approverId: string, requirement: number): boolean;
}

export function rightsAfter(answers: readonly Answer[]): Rights {
  const used = new Set<string>();
  const borrowers: string[][] = [];
  for (const answer of answers) {
    const claims = claimsOf(answer);
    const loans = answer.accept && claims.length > 1 ? claims.filter(({ approver }) => approver !== answer.voter) : [];
    const backedUp = answer.replaces?.filter(({ asNewcomer }) => !asNewcomer) ?? [];
    for (const claim of [...claims, ...backedUp]) if (!loans.includes(claim)) used.add(keyOf(claim));
    if (loans.length > 0 && loans.length === claims.length) borrowers.push(loans.map(keyOf));
  }

  // Every answer must be left one right of its own, because a loop has only one seat for each right.
  const lent = [...new Set(borrowers.flat())].filter((key) => !used.has(key));
  const matching = new Matching(lent.map((key) => borrowers.flatMap((keys, at) => (keys.includes(key) ? [at] : []))));
  for (const borrower of borrowers.keys()) matching.fill(borrower, 1);
  const spare = matching.spare();
  for (const [index, key] of lent.entries()) if (!spare.has(index)) used.add(key);

  // Only someone with several rights asks for this.
  let claimed: Set<string> | undefined;
  return {
    isClaimed(approver, requirement) {
      claimed ??= new Set(answers.flatMap(claimsOf).map(keyOf));
      return claimed.has(keyOf({ approver, requirement }));
    },
    isUsed: (approver, requirement) => used.has(keyOf({ approver, requirement })),
  };
}

/** A matching of people to `size` requirements in which no right counts twice, and where it puts each person. */
export function matchingOf(people: readonly Claim[][], size: number) {
  const seen = new Set<string>();
  const shared = new Map<string, number>();
  for (const claims of people) {
    for (const claim of claims) {
      const key = keyOf(claim);
      if (seen.has(key)) shared.set(key, claim.requirement);
      seen.add(key);
    }
  }
  // A right that several claim becomes one more place, held by a token. Whoever takes that place frees the token, and
  // it is the token that fills the requirement.
  const places = new Map([...shared.keys()].map((key, token) => [key, size + token]));
  const placeOf = (claim: Claim) => (places.size > 0 ? places.get(keyOf(claim)) : undefined) ?? claim.requirement;
  const matching = new Matching([
    ...[...shared.values()].map((requirement, token) => [size + token, requirement]),
    ...people.map((claims) => claims.map(placeOf)),
  ]);
  for (const place of places.values()) matching.fill(place, 1);

  function requirementOf(person: number): number | undefined {
    const place = matching.placed[shared.size + person];
    return place === undefined || place < size ? place : matching.placed[place - size];
  }
  return { matching, requirementOf };
}

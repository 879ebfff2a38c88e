/**
 * Gives people to the places of requirements, one place each, so that as many places as possible are filled. People and
 * requirements are numbered, and `fits[person]` lists the requirements that a person may fill.
 */
export class Matching {
  /** The requirement that each person fills, if any. */
  readonly placed: (number | undefined)[];
  private readonly candidates = new Map<number, { all: number[]; untried: number[] }>();

  constructor(fits: readonly (readonly number[])[]) {
    this.placed = fits.map(() => undefined);
    for (const [person, requirements] of fits.entries()) {
      for (const requirement of requirements) this.candidatesFor(requirement).all.push(person);
    }
    for (const list of this.candidates.values()) list.untried = list.all.toReversed();
  }

  /** Fills up to `count` places, and returns how many. It may move people who were placed before, but empties no place. */
  fill(requirement: number, count: number): number {
    let filled = 0;
    while (filled < count && this.fillOne(requirement, new Set())) filled++;
    return filled;
  }

  /** The requirements where one more person would help: the unmet ones, and those that could then spare someone. */
  helpful(unmet: number[]): Set<number> {
    const found = new Set(unmet);
    for (const requirement of found) {
      for (const person of this.candidatesFor(requirement).all) found.add(this.placed[person] ?? requirement);
    }
    return found;
  }

  /** Takes someone who is free, or else someone whose present place can be given to another. */
  private fillOne(requirement: number, visited: Set<number>): boolean {
    visited.add(requirement);
    const { all, untried } = this.candidatesFor(requirement);
    let person = untried.pop();
    while (person !== undefined && this.placed[person] !== undefined) person = untried.pop();
    person ??= all.find((one) => {
      const other = this.placed[one] ?? requirement;
      return !visited.has(other) && this.fillOne(other, visited);
    });
    if (person !== undefined) this.placed[person] = requirement;
    return person !== undefined;
  }

  private candidatesFor(requirement: number) {
    const list = this.candidates.get(requirement) ?? { all: [], untried: [] };
    this.candidates.set(requirement, list);
    return list;
  }
}

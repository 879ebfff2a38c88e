import type { Answer } from "./entries.js";
import { type Approver, type Deciders, hasNamedRequirements, participantsOf } from "./terms.js";

/** A line of a loop's results: a participant, an answer, or both. The answer may be someone else's, in their place. */
export interface Row {
  participant?: Approver;
  answer?: Answer;
}

/**
 * A row for each participant, in their order, and then one for each answer that belongs in none of those. With
 * `require`, a participant's row holds only their own answer. Without, it holds whichever answer used their place.
 */
export function rowsOf(terms: Deciders, answers: readonly Answer[]): Row[] {
  const rows = new Map<string, Row>(participantsOf(terms).map((participant) => [participant.id, { participant }]));
  const sharesRows = !hasNamedRequirements(terms);
  const rowStoodInFor = ({ places, approver }: Answer) =>
    places
      .map((place) => terms.places[place]?.approver)
      .map((first) => (sharesRows && first && first !== approver ? rows.get(first) : undefined))
      .find(Boolean);
  function putIn(row: Row | undefined, answer: Answer): boolean {
    if (!row || row.answer) return false;
    row.answer = answer;
    return true;
  }

  // Own answers go first. If Ana vetoes after Bo answered for her, her row has her veto, and an empty row gets his answer.
  const others = answers.filter((answer) => rowStoodInFor(answer) || !putIn(rows.get(answer.approver), answer));
  const left = others.filter((answer) => !putIn(rowStoodInFor(answer), answer));
  const free = sharesRows
    ? [...rows.values()].filter(({ participant, answer }) => !answer && !participant?.isBarred)
    : [];
  return [...rows.values(), ...left.filter((answer) => !putIn(free.shift(), answer)).map((answer) => ({ answer }))];
}

/** The participant that a row's answer was given for, if someone else gave it. */
export const absentIn = ({ participant, answer }: Row) =>
  answer && answer.approver !== participant?.id ? participant : undefined;

import { labelOf } from "./names.js";
import { type Outcome, SLACK_OWNER, type Terms } from "./terms.js";

// The words that people read on cards, pages and letters. The API has its own, which programs rely on.

/** What a yes is called. A request with questions is answered. */
export const yesWord = ({ form }: Terms) => (form ? "Answered" : "Approved");

export const wantedWords = ({ form }: Terms) => (form ? "Answer needed" : "Approval needed");

export const outcomeWord = (terms: Terms, outcome: Outcome) =>
  ({ accepted: yesWord(terms), rejected: "Rejected", timed_out: "Timed out", canceled: "Canceled" })[outcome];

/** What ended a loop at once, in plain text, to follow "approved" or "denied". */
export function settledBy({ routedBy, settled }: Terms): string {
  if (settled?.stoppedBy) return `because ${labelOf(settled.stoppedBy)} stopped the session`;
  return settled?.allowedBy ? "by a standing yes" : `by the rule "${routedBy}"`;
}

/** "approved", "answered" or "rejected". */
export const answerVerb = (terms: Terms, accept: boolean) => (accept ? yesWord(terms).toLowerCase() : "rejected");

/** A key's name could be taken for a person's. */
export const programNamed = (name: string | null | undefined) => (name ? `${name} (a program)` : "a program");

/** A key can name anyone as the requester, so whoever reads the name is told that a program gave it. */
export const askerOf = (requester: string | null | undefined, program: string | undefined) =>
  [requester, program].filter(Boolean).join(" through ") || programNamed(null);

/** Who asked, in plain text. */
export const askerIn = ({ requester, owner, createdBy }: Terms) =>
  askerOf(requester && labelOf(requester), owner === SLACK_OWNER ? undefined : programNamed(createdBy));

import { sortedJson } from "../common/json.js";
import { type Difference, isOpenReview, type Terms } from "./terms.js";

/** What is compared of each. */
const TERMS: Record<Difference, (terms: Terms) => unknown> = {
  policy: ({ policy }) => policy,
  approvers: (terms) =>
    isOpenReview(terms)
      ? terms.channel
      : terms.places
          .map((place) => {
            const { role, person } = terms.approvers.find(({ id }) => id === place.approver) ?? {};
            return String([person?.slackId ?? person?.email, role, place.requirement]);
          })
          .sort(),
  rule: ({ rule, requirements, allowSelfApproval }) => [rule.veto, requirements, allowSelfApproval],
  subject: ({ subject }) => subject?.digest,
  links: ({ links }) => links,
  choices: ({ choices }) => choices,
  questions: ({ form }) => form?.questions,
};

export const termsThatDiffer = (before: Terms, after: Terms) =>
  (Object.keys(TERMS) as Difference[]).filter(
    (term) => sortedJson([TERMS[term](before)]) !== sortedJson([TERMS[term](after)]),
  );

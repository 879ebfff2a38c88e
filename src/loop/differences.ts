import { sortedJson } from "../common/json.js";
import { approversOf } from "./approvers.js";
import type { Spec } from "./loop.js";

/** What can differ between two versions of a request, besides the text. Revisions store these names. */
const TERMS = {
  policy: ({ policy }) => policy,
  approvers: (spec) =>
    spec.participants.length === 0
      ? spec.channel
      : approversOf(spec)
          .map(({ role, person, rights }) => [
            person.slackId ?? person.email,
            role,
            rights.map((one) => one.requirement),
          ])
          .map(String)
          .sort(),
  rule: ({ rule, requirements, allowSelfApproval }) => [rule.required, rule.veto, requirements, allowSelfApproval],
  subject: ({ subject }) => subject?.digest,
  links: ({ links }) => links,
  choices: ({ choices }) => choices,
  questions: ({ form }) => form?.questions,
} satisfies Record<string, (spec: Spec) => unknown>;

export type Term = keyof typeof TERMS;

export const termsThatDiffer = (before: Spec, after: Spec) =>
  (Object.keys(TERMS) as Term[]).filter(
    (term) => sortedJson([TERMS[term](before)]) !== sortedJson([TERMS[term](after)]),
  );

import { buildTerms } from "../loop/create.js";
import type { NamedPerson, Roster } from "../loop/deciders.js";
import { invalid, LoopError } from "../loop/errors.js";
import type { Name } from "../loop/names.js";
import { type CreateRequest, LIMITS } from "../loop/request.js";
import type { Policy } from "./policy.js";
import { underRule } from "./rules.js";

// A policy is checked by making a loop's terms from it, so that the check and a real create cannot disagree.

export const trialRequest = ({ terms }: Policy): CreateRequest => ({
  loop_name: "Trial",
  loop_description: "Trial",
  participant_timeout: LIMITS.longestWait,
  ...terms,
});

/** Throws what a create with these terms would be refused with. Unlike a create, it also refuses idle backups. */
export function tryPolicy(policy: Policy, roster = supposedRoster(policy)): void {
  const caller = { id: "trial", name: null, agent: true };
  buildTerms(trialRequest(policy), roster, { caller, now: 1, notifies: false });
}

/** Gives each rule that asks people the same trial, with what it inherits from the policy. */
export function tryRules(policy: Policy): void {
  const issues = policy.rules.flatMap((rule, index) => {
    try {
      if (!rule.verdict) tryPolicy({ ...policy, terms: underRule(policy.terms, rule) });
      return [];
    } catch (error) {
      if (!(error instanceof LoopError && error.issues)) throw error;
      return error.issues.map(({ field, message }) =>
        Object.hasOwn(rule.terms, field.replace(/\W.*/, ""))
          ? { field: `rules[${index}].${field}`, message }
          : { field: `rules[${index}]`, message: `does not fit the rest of the policy: ${field} ${message}` },
      );
    }
  });
  if (issues.length > 0) throw invalid(issues);
}

/** Without Slack, each user group is supposed to be as large as the rule needs. */
function supposedRoster({ terms }: Policy): Roster {
  const sizeOf = (group: string) =>
    terms.require
      ?.filter(({ from }) => from.some(({ value }) => value === group))
      .reduce((sum, { count }) => sum + (count ?? 1), 0) ?? terms.required_approvals;
  function people(names: Name[] | null | undefined): NamedPerson[] {
    const ids = (names ?? []).flatMap(({ kind, value }) =>
      kind === "group" ? Array.from({ length: sizeOf(value) || 1 }, (_, index) => `${value}/${index}`) : value,
    );
    return [...new Set(ids)].map((slackId) => ({ email: null, slackId }));
  }
  return {
    participants: people(terms.participants),
    backups: people(terms.escalation?.to),
    requester: null,
    required: terms.require?.map(({ from, escalation }) => ({ from: people(from), backups: people(escalation?.to) })),
  };
}

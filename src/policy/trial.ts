import { buildTerms } from "../loop/create.js";
import type { NamedPerson, Roster } from "../loop/deciders.js";
import type { Name } from "../loop/names.js";
import { type CreateRequest, LIMITS } from "../loop/request.js";
import type { Policy } from "./policy.js";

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

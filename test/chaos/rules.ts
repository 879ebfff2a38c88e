// Ways to set the rule of a plan, for scenarios to share.

export function askThroughGroup(plan, members, { slack, random, index }) {
  const group = slack.addGroup({ handle: `group${plan.groups.length}-of-${index}`, users: members });
  plan.groups.push({ id: group.id, members });
  return [random.pick([group.id, `@${group.handle}`])];
}

export function needApprovals(plan, required, { veto = false, ...more } = {}) {
  plan.rule = { ...plan.rule, required, veto, endsEarly: true };
  Object.assign(plan.request, { required_approvals: required, veto, ...more });
}

/** The loop outlasts any outage, so that every step is reached. If it is still open after the last, it is canceled. */
export function waitForEveryone(plan, { graceMs }) {
  plan.request.participant_timeout = 2 * graceMs;
  plan.cancelsLast = true;
}

/** Puts `requirements` in the place of the plan's participants. */
export function requireThese(plan, requirements, { veto, throughGroups = false }, tools) {
  const { random } = tools;
  const named = (people) =>
    throughGroups ? askThroughGroup(plan, people, tools) : people.map((one) => random.pick([one.email, one.id]));
  plan.requirements = requirements.map((one, at) => ({ name: `Team ${at}`, backups: [], ...one }));
  plan.approvers = [...new Set(requirements.flatMap(({ from }) => from))];
  plan.backups = plan.requirements.flatMap(({ backups }) => backups);
  plan.rule = { veto };
  const require = plan.requirements.map(({ name, from, count, stage, backups, after }) => ({
    name,
    from: named(from),
    count,
    stage,
    escalation: backups.length > 0 ? { after, to: named(backups) } : undefined,
  }));
  Object.assign(plan.request, { participants: undefined, required_approvals: undefined, veto, require });
}

/** One loop's request, the rule that the documentation gives it, and what each person means to do. Then its revisions'. */
export function planLoops(index, scenario, random, { slack, channels, graceMs, turn }) {
  // Nobody answers two loops in Slack, so whatever Slack tells a person is about this one.
  const person = (role) => slack.addUser({ name: `${role}-of-${index}` });
  const kind = random.pick(["everyone", "everyone", "quorum", "quorum without veto", ...(scenario ? [] : ["open"])]);
  const open = kind === "open";
  const size = random.pick(kind === "everyone" && !scenario ? [1, 1, 1, 2, 3] : [2, 3]);
  const approvers = Array.from({ length: size }, (_, seat) => person(`approver${seat}`));
  const required = kind === "everyone" ? size : random.between(1, 2);
  const channel = open || random.chance(0.3) ? random.pick(channels) : undefined;
  const requester = random.chance(0.15) ? person("requester") : undefined;
  const hurried = !scenario && random.chance(0.2);
  const title = `Loop ${index}.`;

  function intent(who, seat = undefined, accept = random.chance(0.8)) {
    const door = random.pick(["click", "click", "form", ...(open || seat === undefined ? [] : ["link", "api"])]);
    const hasComment = door === "form" || (door !== "click" && random.chance(0.5));
    const verdicts = random.chance(0.1) ? [accept, !accept] : [accept];
    return {
      who,
      seat,
      door,
      answers: verdicts.map((one, round) => ({
        accept: one,
        comment: hasComment ? `Thought ${round + 1} of ${who.name}.` : undefined,
      })),
      afterMs: random.between(0, 2500),
      copies: random.chance(0.15) ? 2 : 1,
    };
  }
  // A guest may not decide an open review, and a requester may not decide their own.
  const stranger = () =>
    requester && random.chance(0.5) ? requester : slack.addUser({ name: `stranger-to-${index}`, guest: open });
  const intents = approvers.map((who, seat) => intent(who, seat)).filter(() => random.chance(hurried ? 0.5 : 0.97));
  if (random.chance(0.2)) intents.push({ ...intent(stranger()), answers: [{ accept: true }], door: "click" });

  const plan = {
    title,
    approvers,
    backups: [],
    newcomers: [],
    colleagues: [],
    groups: [],
    changes: [],
    revisions: [],
    together: false,
    channel,
    requester,
    rule: { required, veto: open || kind === "quorum", endsEarly: kind !== "everyone", seats: open ? required : size },
    intents,
    cancelAfterMs: random.chance(0.08) ? random.between(0, 3000) : undefined,
    request: {
      loop_name: title,
      loop_description: "Made under faults.",
      participants: open ? undefined : approvers.map((one) => random.pick([one.email, one.id])),
      participant_timeout: hurried ? random.between(1000, 6000) : 20_000,
      requester: requester?.email,
      required_approvals: kind === "everyone" ? undefined : required,
      veto: kind === "quorum without veto" ? false : undefined,
    },
  };
  // A scenario's loops take its variants in turn, so that a short run has every one.
  const inTurn = (variants) => variants[turn % variants.length];
  scenario?.(plan, { index, random, inTurn, slack, channels, graceMs, person, intent });
  return [plan, ...plan.revisions].map((one) => ({ ...one, request: { ...one.request, channel: one.channel?.id } }));
}

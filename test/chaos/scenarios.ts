// Each scenario gives a plain plan one twist. To add one, list it in SCENARIOS, and name what it should bring about in
// situations.ts, so that a run in which it never happens fails.
import { STALE_MS } from "./rights.ts";

const ESCALATION_MS = 1000;
const CHOICES = ["Small", "Medium", "Large"];

/** Mostly once a change must be known, and otherwise around the moment that it is made. */
const timeAfter = (changeMs, random) =>
  random.chance(0.7) ? changeMs + STALE_MS + random.between(50, 500) : random.between(0, changeMs + 500);

function askThroughGroup(plan, members, { slack, random, index }) {
  const group = slack.addGroup({ handle: `group-of-${index}`, users: members });
  plan.groups.push({ id: group.id, members });
  return [random.pick([group.id, `@${group.handle}`])];
}

function addBackups(plan, size, { person, intent, random }) {
  plan.backups = Array.from({ length: size }, (_, at) => person(`backup${at}`));
  plan.request.escalation = { after: ESCALATION_MS, to: plan.backups.map(({ id }) => id) };
  const intents = plan.backups.map((who) => ({ ...intent(who), afterMs: random.between(700, 2500) }));
  plan.intents.push(...intents);
  return intents;
}

/** Usually someone leaves the group. Up to two people join it, and answer together for what is at most one place. */
function reshuffle(plan, { random, person, intent, channels }) {
  const [{ id: group, members }] = plan.groups;
  const afterMs = random.between(0, 600);
  // A newcomer gets no DM.
  plan.channel ??= random.pick(channels);
  if (random.chance(0.75)) {
    const who = random.pick(members);
    plan.changes.push({ kind: "left", who, group, afterMs });
    for (const own of plan.intents.filter((one) => one.who === who)) own.afterMs = timeAfter(afterMs, random);
  }
  const answerAfterMs = timeAfter(afterMs, random);
  for (let count = random.pick([0, 1, 1, 2, 2]); count > 0; count--) {
    const who = person(`newcomer${count}`);
    plan.newcomers.push(who);
    plan.changes.push({ kind: "joined", who, group, afterMs });
    plan.intents.push({ ...intent(who), afterMs: answerAfterMs });
  }
}

function changingParticipants(plan, tools) {
  plan.request.participants = askThroughGroup(plan, plan.approvers, tools);
  reshuffle(plan, tools);
}

function changingBackups(plan, tools) {
  const participants = plan.intents.splice(0);
  addBackups(plan, tools.random.between(1, 2), tools);
  plan.request.escalation.to = askThroughGroup(plan, plan.backups, tools);
  reshuffle(plan, tools);
  // The participants wait their turn. Otherwise, on a slow machine, they would end the loop before its card is posted.
  const [follows] = plan.intents.toSorted((a, b) => b.afterMs - a.afterMs);
  plan.intents.push(...participants.map((own) => ({ ...own, follows })));
}

function deactivation(plan, tools) {
  const { random } = tools;
  if (random.chance(0.5)) plan.request.participants = askThroughGroup(plan, plan.approvers, tools);
  const [who, afterMs] = [random.pick(plan.approvers), random.between(0, 600)];
  plan.changes.push({ kind: "deactivated", who, afterMs });
  for (const own of plan.intents.filter((one) => one.who === who)) own.afterMs = timeAfter(afterMs, random);
}

/** A backup approves for the first participant, who then rejects, sometimes just as the others approve. */
function vetoAfterStandIn(plan, tools) {
  const { random, intent } = tools;
  plan.rule = { ...plan.rule, required: plan.approvers.length, veto: true, endsEarly: true };
  Object.assign(plan.request, { required_approvals: plan.rule.required, veto: true });
  plan.intents = [];
  const [standIn] = addBackups(plan, 1, tools);
  Object.assign(standIn, { afterMs: ESCALATION_MS + 100, answers: [{ accept: true }], door: "click" });
  const othersMs = random.pick([0, 3000]);
  const intents = plan.approvers.map((who, seat) => ({
    ...intent(who, seat, seat > 0),
    follows: standIn,
    afterMs: seat > 0 ? othersMs : 0,
  }));
  plan.intents.push(...intents);
}

/** One approval is enough, and everyone gives theirs at the same moment, with a text or a choice of their own. */
function race(plan, { random, intent }) {
  const [editable, hasChoices] = random.pick([
    [true, false],
    [false, true],
    [true, true],
  ]);
  plan.rule = { ...plan.rule, required: 1, veto: false, endsEarly: true };
  Object.assign(plan.request, { required_approvals: 1, veto: false, editable });
  if (hasChoices) plan.request.choices = CHOICES;
  plan.together = true;
  plan.intents = plan.approvers.map((who, seat) => {
    const door = random.pick(["api", "api", "link", "click", "form", ...(editable ? ["edit", "edit"] : [])]);
    const answer = (round) => ({
      accept: true,
      comment: door === "click" ? undefined : `Thought ${round} of ${who.name}.`,
      choice: hasChoices ? CHOICES[(seat + round) % CHOICES.length] : undefined,
      edited: editable && ["api", "edit"].includes(door) ? `Text ${round} of ${who.name}.` : undefined,
    });
    return { ...intent(who, seat), door, afterMs: 0, answers: (random.chance(0.3) ? [1, 2] : [1]).map(answer) };
  });
}

export const SCENARIOS = [changingParticipants, changingBackups, deactivation, vetoAfterStandIn, race];

// Each scenario gives a plain plan one twist. To add one, list it in SCENARIOS, and name what it should bring about in
// situations.ts, so that a run goes on until it has happened.
import { agentSession } from "./agent.ts";
import { lateOrEarlyNo, startAfresh, steps, takingBack, takingBackInStages } from "./changes-of-mind.ts";
import { isInTurn, meets } from "./matching.ts";
import { passingOn } from "./passing-on.ts";
import { FORM, randomAnswers } from "./questions.ts";
import { everyoneIn, STALE_MS } from "./rights.ts";
import { askThroughGroup, needApprovals, requireThese, waitForEveryone } from "./rules.ts";

const ESCALATION_MS = 1000;
const CHOICES = ["Small", "Medium", "Large"];

/** Mostly once a change must be known, and otherwise around the moment that it is made. */
const timeAfter = (changeMs, random) =>
  random.chance(0.7) ? changeMs + STALE_MS + random.between(50, 500) : random.between(0, changeMs + 500);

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
  // Only a channel has a card for a newcomer from the start.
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

/** One leaves and two join. Once that must be known, those three answer one by one, and only then whoever stayed. */
function oneLeavesTwoJoin(plan, tools) {
  const [leaver, stayer] = startAfresh(plan, tools);
  const newcomers = ["newcomer1", "newcomer2"].map(tools.person);
  Object.assign(plan, { approvers: [leaver, stayer], newcomers, channel: tools.random.pick(tools.channels) });
  plan.rule.seats = 2;
  needApprovals(plan, 2, { participants: askThroughGroup(plan, plan.approvers, tools) });
  waitForEveryone(plan, tools);
  const [{ id: group }] = plan.groups;
  plan.changes = [leaver, ...newcomers].map((who) => ({
    kind: who === leaver ? "left" : "joined",
    who,
    group,
    afterMs: 0,
  }));
  const { approve } = steps(plan, tools);
  for (const who of [leaver, ...newcomers, stayer]) approve(who, "click", { waitsForChanges: true });
}

function changingParticipants(plan, tools) {
  if (tools.inTurn([true, false, false])) return oneLeavesTwoJoin(plan, tools);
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
  needApprovals(plan, plan.approvers.length, { veto: true });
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
function race(plan, { random, inTurn, intent }) {
  // HTTP outruns Slack, so some races keep to one door. By API, whoever wins then tries a second answer.
  const [editable, hasChoices, onlyDoor] = inTurn([
    [true, true, "api"],
    [true, random.chance(0.5), "edit"],
    [true, false],
    [false, true],
    [true, true],
  ]);
  needApprovals(plan, 1, { editable });
  if (hasChoices) plan.request.choices = CHOICES;
  plan.together = true;
  plan.intents = plan.approvers.map((who, seat) => {
    const door =
      onlyDoor ?? random.pick(["api", "api", "link", "click", "form", ...(editable ? ["edit", "edit"] : [])]);
    const answer = (round) => ({
      accept: true,
      comment: door === "click" ? undefined : `Thought ${round} of ${who.name}.`,
      choice: hasChoices ? CHOICES[(seat + round) % CHOICES.length] : undefined,
      edited: editable && ["api", "edit"].includes(door) ? `Text ${round} of ${who.name}.` : undefined,
    });
    return {
      ...intent(who, seat),
      door,
      afterMs: 0,
      answers: (onlyDoor === "api" || random.chance(0.3) ? [1, 2] : [1]).map(answer),
    };
  });
}

/** Two or three requirements over a few people, so that they overlap. Some are in later stages, and some have backups. */
function severalGroups(plan, tools) {
  const { random, person, intent } = tools;
  const pool = Array.from({ length: random.between(3, 5) }, (_, at) => person(`member${at}`));
  const stages = random.pick([[1], [1, 2], [1, 2, 5]]);
  let requirements;
  do {
    requirements = Array.from({ length: random.between(2, 3) }, () => ({
      from: pool.filter(() => random.chance(0.5)),
      count: random.pick([1, 1, 2]),
      stage: random.pick(stages),
      backups: [],
    }));
  } while (!meets(requirements, pool));
  for (const [at, one] of requirements.entries()) {
    if (random.chance(0.4)) Object.assign(one, { backups: [person(`backup${at}`)], after: ESCALATION_MS * (at + 1) });
  }
  requireThese(plan, requirements, { veto: random.chance(0.4), throughGroups: random.chance(0.3) }, tools);

  plan.intents = everyoneIn(plan).flatMap((who) => {
    const seat = plan.approvers.includes(who) ? plan.approvers.indexOf(who) : undefined;
    const own = intent(who, seat, random.chance(0.85));
    const hasBackups = requirements.some(({ from, backups }) => from.includes(who) && backups.length > 0);
    if (hasBackups && random.chance(0.5)) return [];
    if (seat !== undefined && isInTurn(requirements, who, [])) return [own];
    // In a channel, everyone sees the buttons before their turn. So does whoever holds a link.
    const eager = { ...own, door: seat === undefined ? "click" : "api", afterMs: 0, answers: [{ accept: true }] };
    const patient = { ...own, waitsForCard: true, afterMs: own.afterMs + (plan.channel ? 3000 : 0) };
    return random.chance(0.5) ? [eager, { ...patient, follows: eager }] : [patient];
  });
}

/** There is no veto, but both people who could meet the first requirement reject. */
function noMatchingLeft(plan, tools) {
  const [first, second, silent] = startAfresh(plan, tools);
  const requirements = [[first, second], [silent]].map((from) => ({ from, count: 1, stage: 1 }));
  requireThese(plan, requirements, { veto: false }, tools);
  const { reject } = steps(plan, tools);
  for (const who of [first, second]) reject(who, "api");
}

/** Two approvals for two places, but both for the first requirement, whose backup must not fill the other. */
function oneGroupTwice(plan, tools) {
  const { random, person, intent } = tools;
  const [first, second, silent] = ["first", "second", "silent"].map(person);
  const own = random.chance(0.5)
    ? { from: [first, second] }
    : { from: [first], backups: [second], after: ESCALATION_MS };
  const requirements = [own, { from: [silent] }].map((one) => ({ ...one, count: 1, stage: 1 }));
  requireThese(plan, requirements, { veto: random.chance(0.5) }, tools);
  const early = { ...intent(second, own.backups ? undefined : 1, true), afterMs: ESCALATION_MS + 100 };
  // A backup is asked only while their requirement is not met.
  plan.intents = [early, { ...intent(first, 0, true), follows: early }];
}

/** The process is killed as soon as it has taken the approval that meets stage 1. Stage 2 waits for its cards. */
function killBetweenStages(plan, tools) {
  const { person, intent, graceMs } = tools;
  const [first, ...later] = ["first", "second", "third"].map(person);
  const requirements = [
    { from: [first], count: 1, stage: 1 },
    { from: later, count: 2, stage: 2 },
  ];
  requireThese(plan, requirements, { veto: true }, tools);
  // Long enough that a card which has not come by the deadline is lost, not late.
  plan.request.participant_timeout = 2 * graceMs;
  Object.assign(plan, { channel: undefined, cancelAfterMs: undefined });
  const approval = (who, how) => ({ ...intent(who), door: "api", afterMs: 0, answers: [{ accept: true }], ...how });
  plan.intents = [
    approval(first, { justBeforeKill: true }),
    ...later.map((who) => approval(who, { waitsForCard: true })),
  ];
}

/** Two stages that everyone approves. Groups drawn at random seldom get as far as a later one. */
function twoStages(plan, tools) {
  const people = ["first", "second"].map(tools.person);
  const requirements = people.map((who, at) => ({ from: [who], count: 1, stage: at + 1 }));
  requireThese(plan, requirements, { veto: true }, tools);
  plan.channel = undefined;
  plan.intents = people.map((who) => ({ ...tools.intent(who, undefined, true), afterMs: 0 }));
}

/** Groups that are named by a policy. Its caller is given no links, so everyone answers in Slack. */
function underPolicy(plan, tools) {
  tools.inTurn([twoStages, severalGroups])(plan, tools);
  plan.policy = `policy-${tools.index}`;
  for (const own of plan.intents.filter(({ door }) => door === "api" || door === "link"))
    own.door = own.answers.some(({ comment }) => comment) ? "form" : "click";
}

/** A form that anyone may answer, often all at once. A link carries no answers, so it must not approve. */
function questions(plan, { random, inTurn, intent }) {
  needApprovals(plan, 1, { form: FORM });
  plan.together = random.chance(0.6);
  // HTTP would outrun Slack, so those who race use one or the other.
  const doors = inTurn([
    ["answer"],
    ["api", "api", "page", "page", "link"],
    ["form"],
    ["page"],
    ["answer", "form"],
    ["api"],
  ]);
  plan.intents = plan.approvers.map((who, seat) => {
    const door = random.pick(doors);
    const answer = () => {
      const accept = door === "answer" || random.chance(0.9);
      return { accept, answers: accept && door !== "link" ? randomAnswers(who, random) : undefined };
    };
    const answers = Array.from({ length: random.pick([1, 1, 2]) }, answer);
    return { ...intent(who, seat), door, answers, ...(plan.together && { afterMs: 0 }) };
  });
}

/**
 * Two or three revisions race each other and the first version's second approval. They ask the same people. Once all
 * have begun, those people approve every one, which shows how many are open.
 */
function revisions(plan, { index, random, intent }) {
  needApprovals(plan, 2);
  const [byId, justBeforeKill, raceMs] = [random.chance(0.5), random.chance(0.4), random.between(300, 1500)];
  plan.cancelAfterMs = undefined;
  plan.request.concurrency_key = byId ? undefined : `series-${index}`;
  const [first, second] = plan.approvers;
  const approval = (who, title, how) => ({
    ...intent(who),
    door: random.pick(["api", "link", "page"]),
    answers: [{ accept: true, comment: `${who.name} approves ${title}` }],
    afterMs: 0,
    ...how,
  });
  const click = { door: "click", answers: [{ accept: true }] };
  plan.intents = [
    approval(first, plan.title, random.chance(0.5) && click),
    approval(second, plan.title, { afterMs: raceMs + random.between(-100, 200), ...(random.chance(0.3) && click) }),
  ];
  plan.revisions = Array.from({ length: random.between(2, 3) }, (_, at) => {
    const title = `Loop ${index}v${at + 2}.`;
    return {
      ...plan,
      title,
      revises: { byId, justBeforeKill, afterMs: raceMs + random.between(0, 20) },
      request: { ...plan.request, loop_name: title, loop_description: `Draft ${at + 2}.` },
      intents: [approval(first, title), approval(second, title, { followsSeries: true })],
    };
  });
}

export const SCENARIOS = {
  changingParticipants,
  changingBackups,
  deactivation,
  vetoAfterStandIn,
  race,
  severalGroups: (plan, tools) =>
    tools.inTurn([severalGroups, noMatchingLeft, ...Array(4).fill(severalGroups)])(plan, tools),
  oneGroupTwice,
  killBetweenStages,
  underPolicy,
  questions,
  revisions,
  takingBack,
  takingBackInStages,
  lateOrEarlyNo,
  passingOn,
  agentSession,
};

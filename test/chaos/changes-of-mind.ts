// Scenarios in which people take an answer back, replace it, or say no before their turn.
import { needApprovals, requireThese, waitForEveryone } from "./rules.ts";

/** Writes what people do, one step after another. Each step is an intent that follows the one before. */
export function steps(plan, { intent }, follows) {
  const add = (who, door, how) => {
    follows = { ...intent(who), door, afterMs: 0, answers: [{ accept: true }], follows, ...how };
    plan.intents.push(follows);
    return follows;
  };
  return {
    approve: add,
    reject: (who, door, how) => add(who, door, { answers: [{ accept: false }], ...how }),
    takeBack: (who, door, how) => add(who, door, { type: "withdrew", answers: [{}], ...how }),
    passOn: (who, to, how) => add(who, "api", { type: "passed_on", answers: [{ to }], ...how }),
  };
}

const ownButton = ({ channel }) => (channel ? "reply" : "card");

/** Sends an approval within a few milliseconds of another act, before or after it. */
export function approveAgainst(act, who, plan, tools) {
  act.afterMs = tools.random.between(0, 10);
  return steps(plan, tools).approve(who, "api", { races: act, afterMs: tools.random.between(0, 10) });
}

/** A last take-back, against the approval that would decide the loop, a cancel, the deadline or a kill. */
function lastTakeBack(plan, tools, { who, decider, follows }) {
  const { random } = tools;
  const takeBack = steps(plan, tools, follows).takeBack(who, random.pick(["api", "page"]));
  const rivals = {
    decider() {
      waitForEveryone(plan, tools);
      takeBack.door = random.pick(["api", "page", ownButton(plan)]);
      approveAgainst(takeBack, decider, plan, tools);
    },
    cancel() {
      waitForEveryone(plan, tools);
      Object.assign(plan, { cancelAfterMs: 0, cancelRaces: takeBack });
    },
    deadline() {
      plan.request.participant_timeout = 12_000;
      takeBack.afterDeadlineMs = random.between(-30, 30);
    },
    kill() {
      waitForEveryone(plan, tools);
      takeBack.justBeforeKill = true;
      steps(plan, tools, takeBack).approve(decider, "api");
    },
  };
  tools.inTurn(Object.values(rivals))();
}

export function startAfresh(plan, { person }) {
  Object.assign(plan, { intents: [], cancelAfterMs: undefined });
  return ["first", "second", "third"].map(person);
}

/** One person takes approvals back over HTTP. Another does so in Slack, which then delivers their old click again. */
export function takingBack(plan, tools) {
  const { random, channels } = tools;
  const [first, second, third] = startAfresh(plan, tools);
  const button = tools.inTurn(["reply", "home", "card"]);
  const isInChannel = button === "reply" || (button === "home" && random.chance(0.5));
  Object.assign(plan, { approvers: [first, second, third], channel: isInChannel ? random.pick(channels) : undefined });
  plan.rule.seats = 3;
  needApprovals(plan, 3, { veto: random.chance(0.5), participants: plan.approvers.map(({ id }) => id) });

  const overHttp = steps(plan, tools);
  for (const door of ["api", "page"]) {
    overHttp.approve(first, random.pick(["api", "link", "page"]));
    overHttp.takeBack(first, door);
  }
  overHttp.approve(first, "api");

  const inSlack = steps(plan, tools);
  const click = inSlack.approve(second, "click");
  inSlack.takeBack(second, button);
  inSlack.approve(second, "click", { redelivers: click });
  const follows = inSlack.approve(second, random.pick(["click", "form", "api"]));
  lastTakeBack(plan, tools, { who: second, decider: third, follows });
}

/** Stage 1 needs two approvals and stage 2 one. Gives the three people. */
function twoThenOne(plan, tools) {
  const [first, second, third] = startAfresh(plan, tools);
  const requirements = [
    { from: [first, second], count: 2, stage: 1 },
    { from: [third], count: 1, stage: 2 },
  ];
  requireThese(plan, requirements, { veto: true }, tools);
  return [first, second, third];
}

/** An approval is taken back just as the other one of its stage comes. It is then given again. */
export function takingBackInStages(plan, tools) {
  const [first, second, third] = twoThenOne(plan, tools);
  const own = steps(plan, tools);
  own.approve(first, "api");
  const takeBack = own.takeBack(first, tools.random.pick(["api", "page"]));
  const rival = approveAgainst(takeBack, second, plan, tools);
  const follows = own.approve(first, "api", { alsoFollows: rival });
  lastTakeBack(plan, tools, { who: first, decider: third, follows });
}

/** A no that replaces an approval, or comes from the later stage. Sometimes the earlier one is being met just then. */
export function lateOrEarlyNo(plan, tools) {
  const { random } = tools;
  const [first, second, third] = twoThenOne(plan, tools);
  const { approve, reject } = steps(plan, tools);
  approve(first, random.pick(["api", "click"]));
  const no = random.chance(0.5)
    ? reject(first, random.pick(["click", "form"]))
    : reject(third, random.pick(["api", "link", "page", ...(plan.channel ? ["click"] : [])]));
  if (random.chance(0.5)) approveAgainst(no, second, plan, tools);
  else if (no.door === "api") no.justBeforeKill = true;
}

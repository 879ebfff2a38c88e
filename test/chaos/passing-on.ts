// A scenario in which a place changes hands. The pass goes by API, and the colleague answers on their own card.
import { approveAgainst, startAfresh, steps } from "./changes-of-mind.ts";
import { needApprovals, waitForEveryone } from "./rules.ts";

/** A pass races another to the same colleague, the giver's own approval, or a kill. Then all three try to approve. */
export function passingOn(plan, tools) {
  const { random, inTurn } = tools;
  const [giver, other, colleague] = startAfresh(plan, tools);
  Object.assign(plan, { approvers: [giver, other], colleagues: [colleague], channel: undefined });
  plan.rule.seats = 2;
  needApprovals(plan, 2, { veto: true, pass_on: true, participants: [giver.email, other.id] });
  waitForEveryone(plan, tools);

  const passOn = (who, how) => steps(plan, tools).passOn(who, colleague, how);
  const pass = passOn(giver);
  const rival = inTurn([
    () => passOn(other, { races: pass }),
    () => approveAgainst(pass, giver, plan, tools),
    () => Object.assign(pass, { justBeforeKill: true }),
  ])();
  for (const who of [giver, other, colleague]) {
    const door = random.pick(who === colleague ? ["click", "form"] : ["api", "link", "page", "click"]);
    steps(plan, tools, pass).approve(who, door, { alsoFollows: rival, afterMs: random.between(0, 300) });
  }
}

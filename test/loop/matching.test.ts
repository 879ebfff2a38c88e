import fc from "fast-check";
import { expect, test } from "vitest";
import { approversOf } from "../../src/loop/approvers.ts";
import { LoopError } from "../../src/loop/errors.ts";
import { isAnswer, seatNumbers } from "../../src/loop/loop.ts";
import { permitAnswer } from "../../src/loop/permission.ts";
import { progressOf } from "../../src/loop/progress.ts";
import { isDecided, outcomeOf } from "../../src/loop/rules.ts";
import { arrangeSeats } from "../../src/loop/seating.ts";
import { admit, waitingFor } from "../../src/loop/voting.ts";
import { personNumber, seeded, termsFor } from "../support/properties.ts";

// People are numbers. Every requirement names a user group: `from` were in it at the start, and `now` are in it now.

const EVERYONE = [0, 1, 2, 3, 4, 5];
const some = (minLength) => fc.subarray(EVERYONE, { minLength, maxLength: 4 });
const need = fc.record({ from: some(1), count: fc.constantFrom(1, 1, 2), stage: fc.constantFrom(1, 1, 2, 5) });
const needs = fc.array(need, { minLength: 1, maxLength: 3 });
const order = fc.shuffledSubarray(EVERYONE, { minLength: EVERYONE.length });
const idOf = (who) => personNumber(who).slackId;

/** Tries every way of giving each place to a different person, by a right that nobody else uses. */
function canFill(rules, people, upToStage = Infinity) {
  const places = rules.flatMap((rule) => (rule.stage <= upToStage ? Array(rule.count).fill(rule) : []));
  const search = ([rule, ...rest], free, newcomers) =>
    !rule ||
    free.some((who) => {
      const { from, now = from } = rule;
      const isNew = !from.includes(who);
      const vacancies =
        from.filter((one) => !now.includes(one)).length - newcomers.filter((one) => one === rule).length;
      if (!now.includes(who) || (isNew && vacancies === 0)) return false;
      const others = free.filter((one) => one !== who);
      return search(rest, others, isNew ? [...newcomers, rule] : newcomers);
    });
  return search(places, people, []);
}

/** The fewest places, up to this stage, that these people would leave empty. */
function shortfall(rules, people, stage) {
  if (canFill(rules, people, stage)) return 0;
  const eased = rules.flatMap((rule, at) =>
    rule.stage <= stage && rule.count > 0 ? [rules.with(at, { ...rule, count: rule.count - 1 })] : [],
  );
  return 1 + Math.min(...eased.map((one) => shortfall(one, people, stage)));
}

function termsOf(rules, veto = true) {
  const require = rules.map(({ count, stage }, at) => ({ name: `R${at}`, from: ["@group"], count, stage }));
  const required = rules.map(({ from }, at) => ({
    from: from.map((who) => ({ ...personNumber(who), groups: [`S${at}`] })),
    backups: [],
  }));
  return termsFor({ participants: undefined, require, veto }, { participants: [], required });
}

/** A loop that takes clicks through the real permission and voting rules. */
function loopOf(terms, rules) {
  const groups = new Map(rules.map(({ from, now = from }, at) => [`S${at}`, new Set(now.map(idOf))]));
  const stored = seatNumbers(terms).map((seat) => (seat === terms.barredSeat ? "closed" : "open"));
  const loop = { terms, stored, seats: arrangeSeats(terms, stored), ending: null, click };
  function click(who, accept) {
    const person = personNumber(who);
    const listedAs = approversOf(terms).find((one) => one.person.slackId === person.slackId);
    try {
      const approver = permitAnswer(terms, { person, listedAs, accountType: "full", groups }, terms.deadline - 1);
      const counts = admit(loop, approver, accept, terms.deadline - 1);
      stored[stored.indexOf("open")] = { voter: approver.id, by: person, accept, ...counts };
      loop.seats = arrangeSeats(terms, stored);
      return "ok";
    } catch (error) {
      if (error instanceof LoopError) return error.code;
      throw error;
    }
  }
  return loop;
}

const approvedBy = ({ terms, seats }) =>
  progressOf(terms, seats).requirements.map(({ approvals }) => approvals.map(({ by }) => by.slackId));

test("a rule is refused exactly when its people could not meet it", () => {
  fc.assert(
    fc.property(needs, (rules) => {
      if (canFill(rules, EVERYONE)) termsOf(rules);
      else expect(() => termsOf(rules)).toThrow(/could never be met/);
    }),
    seeded(300),
  );
});

test("after every click, the outcome, the stage and whose turn it is agree with a search of all matchings", () => {
  fc.assert(
    fc.property(needs, order, some(0), fc.boolean(), (rules, clicks, against, veto) => {
      fc.pre(canFill(rules, EVERYONE));
      const loop = loopOf(termsOf(rules, veto), rules);
      const stages = rules.map(({ stage }) => stage).sort();
      const [approved, rejected] = [[], []];
      const hasAnswered = (who) => approved.includes(who) || rejected.includes(who);
      for (const who of [...clicks, ...clicks, ...clicks]) {
        const left = EVERYONE.filter((one) => !rejected.includes(one));
        const isLost = (veto && rejected.length > 0) || !canFill(rules, left);
        const outcome = isLost ? "rejected" : canFill(rules, approved) ? "accepted" : undefined;
        expect(isDecided(loop.terms, loop.seats) ? outcomeOf(loop.terms, loop.seats) : undefined).toBe(outcome);
        if (outcome) return;

        const stage = stages.find((one) => !canFill(rules, approved, one));
        expect(progressOf(loop.terms, loop.seats).stage).toBe(stage);
        const helps = (one) => shortfall(rules, [...approved, one], stage) < shortfall(rules, approved, stage);
        const awaited = waitingFor(loop).map(({ slackId }) => slackId);
        expect(awaited.sort()).toEqual(EVERYONE.filter((one) => !hasAnswered(one) && helps(one)).map(idOf));

        if (hasAnswered(who)) continue;
        const mayAnswer = rules.some((rule) => rule.stage <= stage && rule.from.includes(who));
        expect(loop.click(who, !against.includes(who))).toBe(mayAnswer ? "ok" : "forbidden");
        if (mayAnswer) (against.includes(who) ? rejected : approved).push(who);
      }
      expect.unreachable("everyone whose turn came has answered, and the loop is still open");
    }),
    seeded(400),
  );
});

test("each approver fills at most one place, of a group they are in, whatever the order of the clicks", () => {
  fc.assert(
    fc.property(needs, order, order, (rules, clicks, otherOrder) => {
      fc.pre(canFill(rules, EVERYONE));
      const loop = loopOf(termsOf(rules), rules);
      for (const who of clicks) loop.click(who, true);
      const lists = approvedBy(loop);
      expect(lists.flat()).not.toEqual([]);
      expect(new Set(lists.flat()).size).toBe(lists.flat().length);
      for (const [at, { met }] of progressOf(loop.terms, loop.seats).requirements.entries()) {
        expect(rules[at].from.map(idOf)).toEqual(expect.arrayContaining(lists[at]));
        expect(Math.sign(rules[at].count - lists[at].length)).toBe(met ? 0 : 1);
      }
      const shuffled = otherOrder.flatMap((who) => loop.stored.filter(({ by }) => by?.slackId === idOf(who)));
      expect(approvedBy({ ...loop, seats: shuffled })).toEqual(lists);
    }),
    seeded(300),
  );
});

test("when groups change, approvals accept a loop exactly if those now in them can meet it, and never end it otherwise", () => {
  const changed = fc.array(
    fc.tuple(need, some(1)).map(([rule, now]) => ({ ...rule, now })),
    { minLength: 1, maxLength: 3 },
  );
  fc.assert(
    fc.property(changed, order, (rules, clicks) => {
      const atFirst = rules.map(({ now: _, ...rule }) => rule);
      fc.pre(canFill(atFirst, EVERYONE));
      const loop = loopOf(termsOf(rules), rules);
      const approved = [];
      for (const who of [...clicks, ...clicks, ...clicks]) {
        if (!approved.includes(who) && loop.click(who, true) === "ok") approved.push(who);
      }
      const isAccepted = outcomeOf(loop.terms, loop.seats) === "accepted";
      expect(isAccepted).toBe(canFill(rules, approved));
      expect(isAccepted).toBe(canFill(rules, EVERYONE));
      expect(isDecided(loop.terms, loop.seats)).toBe(isAccepted);
      expect(loop.seats.filter(isAnswer)).toHaveLength(approved.length);
    }),
    seeded(600),
  );
});

test("a newcomer cannot take away the veto of someone who has come back and is in a later stage too", () => {
  const rules = [
    { from: [0, 1], count: 2, stage: 1, now: [1, 5] },
    { from: [0, 2], count: 1, stage: 2 },
  ];
  const loop = loopOf(termsOf(rules), rules);
  expect(loop.click(5, true)).toBe("ok");
  expect(admit(loop, approversOf(loop.terms)[0], false, 0)).toEqual({ fills: [] });
});

test("arranging the seats loses and doubles nothing, and shows participants their own answers", () => {
  fc.assert(
    fc.property(order, some(0), some(0), fc.boolean(), fc.boolean(), (clicks, against, now, veto, cancels) => {
      const from = [0, 1, 2, 3];
      const terms = termsFor(
        { required_approvals: 3, veto, escalation: { after: 1000, to: ["@backup"] } },
        { participants: from.map((who) => ({ ...personNumber(who), groups: ["S0"] })), backups: [personNumber(4)] },
      );
      const loop = loopOf(terms, [{ from, now }]);
      for (const who of clicks) loop.click(who, !against.includes(who));
      const { stored } = loop;
      if (cancels && stored.includes("open")) stored[stored.indexOf("open")] = { canceled: true };
      const seats = arrangeSeats(terms, stored);
      const contents = (list) => list.map((seat) => JSON.stringify(seat)).sort();
      expect(contents(seats)).toEqual(contents(stored));
      for (const answer of stored.filter((seat) => isAnswer(seat) && !seat.replaces)) {
        expect(seats[Number(answer.voter.slice(1))]).toBe(answer);
      }
    }),
    seeded(500),
  );
});

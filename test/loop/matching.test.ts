// Compares the outcome, the stage and whose turn it is with a search of all matchings, on seeded random rules of up to
// three groups and six people, who also take back and replace their answers.

import fc from "fast-check";
import { expect, test } from "vitest";
import { standing, standingOf } from "../../src/loop/standing.ts";
import { canFill, changedNeeds, EVERYONE, idOf, loopOf, needs, termsOf } from "../support/brute-force.ts";
import { personNumber, seeded, termsFor } from "../support/properties.ts";

const order = fc.shuffledSubarray(EVERYONE, { minLength: EVERYONE.length });
const WEIGHTS = { approve: 30, takeBack: 14, reject: 5, cancel: 1, close: 1 };
const kind = fc.oneof(...Object.entries(WEIGHTS).map(([one, weight]) => ({ weight, arbitrary: fc.constant(one) })));
const acts = fc.array(fc.tuple(kind, fc.constantFrom(...EVERYONE)), { minLength: 15, maxLength: 30 });

const canBeAsked = (rules) =>
  canFill(
    rules.map(({ from, count, stage }) => ({ from, count, stage })),
    EVERYONE,
  );

/** The fewest approvals, up to this stage, that these people would leave missing. */
function shortfall(rules, people, stage) {
  if (canFill(rules, people, stage)) return 0;
  const eased = rules.flatMap((rule, at) =>
    rule.stage <= stage && rule.count > 0 ? [rules.with(at, { ...rule, count: rule.count - 1 })] : [],
  );
  return 1 + Math.min(...eased.map((one) => shortfall(one, people, stage)));
}

/** Each person's answer, kept from the acts that were taken. */
class Answers extends Map {
  note(kind, who) {
    if (kind === "takeBack") this.delete(who);
    else if (kind === "approve" || kind === "reject") this.set(who, kind);
  }
  who(kind) {
    return EVERYONE.filter((who) => this.get(who) === kind);
  }
}

const idsIn = (answers) => answers.map(({ by }) => by.slackId).sort();
const approvedBy = ({ progress }) => progress.requirements.map(({ approvals }) => idsIn(approvals));

test("a rule is refused exactly when its people could not meet it", () => {
  fc.assert(
    fc.property(needs, (rules) => {
      if (canBeAsked(rules)) termsOf(rules);
      else expect(() => termsOf(rules)).toThrow(/could never be met/);
    }),
    seeded(300),
  );
});

test("after every act, the reply, the outcome, the stage and whose turn it is agree with a search of all matchings", () => {
  const outcomes = new Set();
  fc.assert(
    fc.property(needs, acts, fc.boolean(), (rules, sequence, veto) => {
      fc.pre(canBeAsked(rules));
      const loop = loopOf(termsOf(rules, veto), rules);
      const stages = rules.map(({ stage }) => stage).sort();
      const answers = new Answers();
      let [stage, outcome] = [stages[0], undefined];

      function replyDue(kind, who) {
        if (kind === "cancel" || kind === "close") return "ok";
        if (kind === "takeBack") return answers.has(who) ? "ok" : "nothing";
        if (answers.has(who))
          return answers.get(who) === kind ? "nothing" : kind === "reject" ? "ok" : "already_decided";
        const theirs = rules.filter(({ from, backups }) => [...from, ...backups].includes(who));
        return theirs.some((rule) => rule.stage <= stage || (veto && kind === "reject")) ? "ok" : "forbidden";
      }

      for (const [kind, who] of sequence) {
        if (outcome) {
          if (kind !== "close") expect(loop.act(kind, who)).not.toBe("ok");
          continue;
        }
        const due = replyDue(kind, who);
        expect(loop.act(kind, who)).toBe(due);
        if (due !== "ok") continue;
        answers.note(kind, who);

        const [approved, rejected] = [answers.who("approve"), answers.who("reject")];
        const left = EVERYONE.filter((one) => !rejected.includes(one));
        if (kind === "cancel") outcome = "canceled";
        else if ((veto && rejected.length > 0) || !canFill(rules, left)) outcome = "rejected";
        else if (canFill(rules, approved)) outcome = "accepted";
        else if (kind === "close") outcome = rejected.length > 0 ? "rejected" : "timed_out";
        const found = standingOf(loop);
        expect(found.outcome).toBe(outcome);
        expect([idsIn(found.approvals), idsIn(found.rejections)]).toEqual([approved.map(idOf), rejected.map(idOf)]);
        outcomes.add(outcome);
        if (outcome) continue;

        // A stage that has been asked stays open.
        stage = stages.find((one) => one >= stage && !canFill(rules, approved, one));
        expect(found.progress.stage).toBe(stage);
        const missing = shortfall(rules, approved, stage);
        const helps = (one) => !answers.has(one) && shortfall(rules, [...approved, one], stage) < missing;
        const awaited = found.approvers.filter((one) => found.isAwaited(one)).map(({ person }) => person.slackId);
        expect(awaited.sort()).toEqual(EVERYONE.filter(helps).map(idOf));
      }
    }),
    seeded(400),
  );
  expect(outcomes).toEqual(new Set([undefined, "accepted", "rejected", "canceled", "timed_out"]));
});

test("each approver counts for at most one requirement, which names them, whatever the order of the clicks", () => {
  fc.assert(
    fc.property(needs, order, order, (rules, clicks, otherOrder) => {
      fc.pre(canBeAsked(rules));
      const loop = loopOf(termsOf(rules), rules);
      for (const who of clicks) loop.act("approve", who);
      const lists = approvedBy(standingOf(loop));
      expect(lists.flat()).not.toEqual([]);
      expect(new Set(lists.flat()).size).toBe(lists.flat().length);
      for (const [at, { met }] of standingOf(loop).progress.requirements.entries()) {
        expect([...rules[at].from, ...rules[at].backups].map(idOf)).toEqual(expect.arrayContaining(lists[at]));
        expect(Math.sign(rules[at].count - lists[at].length)).toBe(met ? 0 : 1);
      }
      const shuffled = otherOrder.flatMap((who) => loop.entries.filter(({ by }) => by.slackId === idOf(who)));
      expect(approvedBy(standing(loop.terms, shuffled))).toEqual(lists);
    }),
    seeded(300),
  );
});

// A newcomer takes a vacant place in every requirement that they fit, so a second one may be left without.
test("when groups change, a yes needs those now in them to meet the rule, and comes if they do and nobody went without", () => {
  let acceptedWithNewcomers = 0;
  fc.assert(
    fc.property(changedNeeds, acts, fc.boolean(), (rules, sequence, veto) => {
      fc.pre(canBeAsked(rules));
      const loop = loopOf(termsOf(rules, veto), rules);
      const answers = new Answers();
      const isCrowded = rules.some(({ from, now }) => {
        const leavers = from.filter((who) => !now.includes(who)).length;
        return leavers > 0 && now.filter((who) => !from.includes(who)).length > leavers;
      });
      for (const [kind, who] of sequence) {
        if (loop.act(kind, who) !== "ok") continue;
        answers.note(kind, who);
        const { outcome, approvals } = standingOf(loop);
        const [approved, rejected] = [answers.who("approve"), answers.who("reject")];
        expect(idsIn(approvals)).toEqual(approved.map(idOf));
        const isMet = canFill(rules, approved) && !(veto && rejected.length > 0) && kind !== "cancel";
        if (!isMet || !isCrowded) expect(outcome === "accepted").toBe(isMet);
        if (veto && rejected.length > 0) expect(outcome).toBe("rejected");
        if (outcome === "rejected") expect(rejected).not.toEqual([]);
        if (outcome === "rejected" && kind !== "close" && !veto && !isCrowded)
          expect(
            canFill(
              rules,
              EVERYONE.filter((one) => !rejected.includes(one)),
            ),
          ).toBe(false);
        if (outcome === "accepted" && loop.entries.some(({ hasLeft }) => hasLeft)) acceptedWithNewcomers++;
        if (outcome) return;
      }
    }),
    seeded(1000),
  );
  expect(acceptedWithNewcomers).toBeGreaterThan(20);
});

test("a newcomer cannot take away the veto of someone who has come back and is in a later stage too", () => {
  const rules = [
    { from: [0, 1], count: 2, stage: 1, now: [1, 5] },
    { from: [0, 2], count: 1, stage: 2 },
  ];
  const loop = loopOf(termsOf(rules), rules);
  expect(loop.act("approve", 5)).toBe("ok");
  loop.groups.get("S0").add(idOf(0));
  expect(loop.act("reject", 0)).toBe("ok");
  expect(standingOf(loop).outcome).toBe("rejected");
});

test("with backups and newcomers, the rows lose and double nothing, and show participants their own answers", () => {
  fc.assert(
    fc.property(acts, fc.subarray(EVERYONE), fc.boolean(), (sequence, now, veto) => {
      const from = [0, 1, 2, 3];
      const terms = termsFor(
        { required_approvals: 3, veto, escalation: { after: 1000, to: ["@backup"] } },
        { participants: from.map((who) => ({ ...personNumber(who), groups: ["S0"] })), backups: [personNumber(4)] },
      );
      const loop = loopOf(terms, [{ from, now }]);
      const answers = new Answers();
      for (const [kind, who] of sequence) {
        if (loop.act(kind, who) === "ok") answers.note(kind, who);
        const { rows, outcome, standingAnswers } = standingOf(loop);
        expect(idsIn(standingAnswers)).toEqual([...answers.keys()].sort().map(idOf));
        expect(outcome === "accepted").toBe(answers.who("approve").length >= 3);
        expect(
          canFill(
            [{ from, now, backups: [4], count: answers.who("approve").length, stage: 1 }],
            answers.who("approve"),
          ),
        ).toBe(true);
        for (const answer of standingAnswers.filter(({ approver, places }) => `#${places}` === approver)) {
          expect(rows[answer.places[0]].answer).toBe(answer);
        }
        if (outcome) return;
      }
    }),
    seeded(300),
  );
});

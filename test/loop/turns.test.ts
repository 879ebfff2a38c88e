import { expect, test } from "vitest";
import { awayStatus, neededButAway } from "../../src/loop/away.ts";
import { MOST_REGROUPINGS, regroup } from "../../src/loop/regrouping.ts";
import { standingOf } from "../../src/loop/standing.ts";

const person = (slackId) => ({ email: null, slackId });
const loopWith = (places, requirements, rule = {}) => ({
  terms: {
    approvers: places.map((_, at) => ({ id: `#${at}`, role: "participant", person: person(`U${at}`) })),
    places: places.map((place, id) => ({ id, approver: `#${id}`, ...place })),
    requirements: requirements.map((one, at) => ({ name: `R${at}`, count: 1, stage: 1, ...one })),
    rule: { veto: true, endsEarly: true, ...rule },
    requester: null,
  },
  entries: [],
  ending: null,
});
const after = (loop, ...entries) => ({ ...loop, entries: [...loop.entries, ...entries] });
const groupOf = (...ids) => new Map([["S1", ids.map(person)]]);
const onCall = (rule = {}) => loopWith([{ requirement: 0, groups: ["S1"] }], [{}], rule);

test("a regrouping is written only when it is news, and never in a released loop", () => {
  expect(regroup(onCall(), groupOf("U0", "U7"), 1)).toEqual([]);
  const changed = after(onCall(), ...regroup(onCall(), groupOf("U7", "U8"), 5));
  expect(standingOf(changed).waitingFor).toEqual([person("U7"), person("U8")]);
  expect(regroup(changed, groupOf("U8", "U7"), 6)).toEqual([]);
  expect(regroup(changed, groupOf("U0"), 4)).toEqual([]);
  expect(regroup(onCall({ answersAreFinal: true }), groupOf("U7"), 1)).toEqual([]);
});

test("regroupings are bounded, and the last leaves the first holders awaited", () => {
  let loop = onCall();
  for (let at = 1; at < 2 * MOST_REGROUPINGS; at++) loop = after(loop, ...regroup(loop, groupOf(`UN${at}`), at));
  expect(loop.entries).toHaveLength(MOST_REGROUPINGS);
  expect(standingOf(loop).waitingFor).toEqual([person("U0")]);
});

test("a stage's clock starts when it is first asked, and a take-back does not move it", () => {
  const backup = { requirement: 1, from: 10, afterStage: 10 };
  const loop = loopWith([{ requirement: 0 }, { requirement: 1 }, backup], [{}, { stage: 2 }]);
  const by = { approver: "#0", by: person("U0") };
  const yes = (at) => ({ type: "answered", ...by, accept: true, fills: [0], places: [0], at });
  const mayVeto = (state, now) => standingOf(state).canVeto(loop.terms.approvers[2], now);
  expect(mayVeto(loop, 5000)).toBe(false);
  for (const state of [after(loop, yes(100)), after(loop, yes(100), { type: "withdrew", ...by, at: 101 }, yes(105))])
    expect([mayVeto(state, 109), mayVeto(state, 110)]).toEqual([false, true]);
});

test.each([
  ["In a meeting", ":calendar:", 50, false],
  ["At a conference", ":mega:", 101, true],
  ["Coffee first", ":coffee:", null, false],
  ["Vacationing", "", null, true],
  ["Krank", ":face_with_thermometer:", 50, true],
  ["Vacationing", ":palm_tree:", 5, false],
])("the status %s %s until %s, seen at 10 with a deadline at 100, means away: %s", (text, emoji, until, isAway) => {
  expect(awayStatus({ text, emoji, until }, 100, 10)).toBe(isAway ? text : undefined);
});

test("only those who are needed are named as away", () => {
  const loop = loopWith([{ requirement: 0 }, { requirement: 0 }, { requirement: 1 }], [{}, {}]);
  const named = (...ids) =>
    neededButAway(
      loop,
      ids.map((approver) => ({ approver, status: "Out" })),
    ).map((one) => one.person.slackId);
  expect([named("#0"), named("#0", "#1"), named("#0", "#2")]).toEqual([[], ["U0", "U1"], ["U2"]]);
});

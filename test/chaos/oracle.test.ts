import { expect, test } from "vitest";
import { ana, bo, change, cy, DEADLINE, dee, eve, faultsIn, SENT, yes } from "./doctored.ts";
import { STALE_MS } from "./rights.ts";

test.each([
  ["left", ana],
  ["left", cy],
  ["deactivated", ana],
  ["deactivated", cy],
])("an answer from someone who %s counts only within the bound", (kind, who) => {
  const after = (agoMs) => faultsIn({ entries: [yes(who)], changes: [change(kind, who, agoMs)] });
  expect(after(STALE_MS - 1)).toEqual([]);
  expect(after(STALE_MS + 1)).toEqual(["answers without the right"]);
});

test("a slow Slack excuses only someone who was named directly", () => {
  const changes = [change("deactivated", ana)];
  const entries = [yes(ana, { tookMs: 1600 })];
  expect(faultsIn({ changes, entries, groups: [] })).toEqual([]);
  expect(faultsIn({ changes, entries })).toEqual(["answers without the right"]);
  expect(faultsIn({ changes, entries: [yes(ana)], groups: [] })).toEqual(["answers without the right"]);
});

test("a backup's answer counts only after the escalation", () => {
  expect(faultsIn({ entries: [yes(cy, { sentAt: 500 })] })).toEqual(["answers without the right"]);
});

test("a newcomer needs the place of someone who left their group without answering", () => {
  const joined = (group) => [dee, eve].map((who) => change("joined", who, 100, group));
  const forAna = [...joined("team"), change("left", ana, 100)];
  const forCy = [...joined("leads"), change("left", cy, 100, "leads")];
  for (const changes of [forAna, forCy]) expect(faultsIn({ changes, entries: [yes(dee)] })).toEqual([]);
  for (const [changes, entries] of [
    [joined("team"), [yes(dee)]],
    [[...joined("leads"), change("left", ana)], [yes(dee)]],
    [forAna, [undefined, yes(dee)]],
    [forCy, [yes(dee), yes(eve)]],
    [forCy, [yes(cy), yes(dee)]],
  ]) {
    const required = entries.filter(Boolean).length;
    expect(faultsIn({ changes, entries, required })).toEqual(["newcomers without a place"]);
  }
});

test("a veto after a stand-in must end the loop", () => {
  const [standIn, veto] = [yes(cy), { who: ana, accept: false, sentAt: SENT + 100 }];
  const honest = { required: 2, entries: [veto, standIn], outcome: "rejected" };
  expect(faultsIn(honest)).toEqual([]);
  expect(faultsIn({ ...honest, endedAt: DEADLINE })).toEqual(["ignored vetoes"]);
  expect(faultsIn({ ...honest, outcome: "accepted" })).toEqual(["wrong ACCEPTED", "ignored vetoes"]);

  const entries = [standIn, yes(bo, { sentAt: SENT + 500 })];
  const overruled = (how) => faultsIn({ required: 2, entries, sent: [...entries, { ...veto, ...how }] });
  expect(overruled({})).toEqual(["lost decisions", "ignored vetoes"]);
  expect(overruled({ door: "click" })).toEqual(["lost decisions", "ignored vetoes"]);
  expect(overruled({ acknowledged: false, status: 409, told: "Too late." })).toEqual(["ignored vetoes"]);
});

test.each([
  ["edited", { edited_description: "first" }],
  ["choice", { choice: "first" }],
  ["comment", {}],
])("what was given as %s is in that person's entry, and nothing else is", (part, result) => {
  const said = (who, text) => yes(who, { [part]: text, sentAt: who === ana ? SENT : SENT + 1 });
  const [first, second] = [said(ana, "first"), said(bo, "second")];
  expect(faultsIn({ result, entries: [first] })).toEqual([]);
  for (const doctored of [
    { entries: [said(ana, undefined)], sent: [first] },
    { entries: [first], sent: [said(ana, undefined)] },
    { entries: [first], sent: [first, said(ana, "third")] },
    { entries: [undefined, first] },
    { entries: [first], result: { choice: "second", edited_description: "second" } },
  ]) {
    expect(faultsIn({ result, ...doctored })).toEqual(["altered answers"]);
  }
  const refused = { ...second, acknowledged: false, status: 409, told: "Too late." };
  expect(faultsIn({ result, entries: [first], sent: [first, refused] })).toEqual([]);
  expect(faultsIn({ result, entries: [first], sent: [first, second] })).toEqual(["lost decisions"]);
  expect(faultsIn({ result, entries: [first, second] })).toContain("answers after the deciding one");
});

test("neither an answer nor a cancel is taken after the deciding answer", () => {
  const no = (sentAt) => yes(bo, { accept: false, sentAt });
  const rejected = { required: 2, outcome: "rejected" };
  expect(faultsIn({ ...rejected, entries: [yes(ana), no(SENT + 100)] })).toEqual([]);
  expect(faultsIn({ ...rejected, entries: [yes(ana), no(SENT - 100)] })).toEqual(["answers after the deciding one"]);
  const canceled = { outcome: "canceled", entries: [yes(ana)], sent: [yes(ana), { door: "cancel", sentAt: SENT }] };
  expect(faultsIn({ ...canceled, required: 2 })).toEqual([]);
  expect(faultsIn(canceled)).toEqual(["answers after the deciding one"]);
});

/** A is one of ana and bo. B is one of ana and dee, or from 2 s on cy. `shown` are the people in the places of each. */
function faultsWithGroups({ answers, shown, stage = 1, veto = true, ...more }) {
  const requirements = [
    { name: "A", from: [ana, bo], backups: [], count: 1, stage: 1 },
    { name: "B", from: [ana, dee], backups: [cy], after: 2000, count: 1, stage },
  ];
  const reports = requirements.map(({ name, count, stage }, at) => {
    const approved_by = shown[at] ? [shown[at].email] : [];
    return { name, count, stage, met: approved_by.length === count, approved_by };
  });
  return faultsIn({
    plan: { requirements, approvers: [ana, bo, dee], newcomers: [], groups: [], rule: { veto } },
    entries: [ana, bo, dee, cy].map((who) => answers.find((answer) => answer.who === who)),
    result: { requirements: reports },
    ...more,
  });
}
const later = (who, more = {}) => yes(who, { sentAt: SENT + 100, ...more });
const TIMED_OUT = { outcome: "timed_out", endedAt: DEADLINE };

test("a yes needs different people in every place, and a backup fills only their own requirement's", () => {
  expect(faultsWithGroups({ answers: [yes(ana), later(bo)], shown: [bo, ana] })).toEqual([]);
  expect(faultsWithGroups({ answers: [yes(bo), later(cy)], shown: [bo, cy] })).toEqual([]);
  for (const doctored of [
    { answers: [yes(ana)], shown: [ana, ana] },
    { answers: [yes(dee), later(cy)], shown: [cy, dee] },
  ]) {
    expect(faultsWithGroups(doctored)).toEqual(["wrong matchings", "wrong ACCEPTED"]);
  }
  expect(faultsWithGroups({ answers: [yes(ana), later(bo)], shown: [ana, bo] })).toEqual(["wrong matchings"]);
  const early = { answers: [yes(cy, { sentAt: 1500 }), yes(bo)], shown: [bo, cy] };
  expect(faultsWithGroups(early)).toEqual(["answers without the right"]);
});

test("a matching that depends on the order of the clicks is found out", () => {
  const faults = faultsWithGroups({ answers: [yes(ana), later(bo)], shown: [ana], ...TIMED_OUT });
  expect(faults).toEqual(["wrong matchings", "other wrong outcomes", "stuck loops"]);
});

test("without a veto, a loop is rejected exactly when no matching is left, backups included", () => {
  const rejectedBy = (people, more = {}) => {
    const answers = people.map((who) => yes(who, { accept: false }));
    return faultsWithGroups({ answers, shown: [], veto: false, outcome: "rejected", ...more });
  };
  expect(rejectedBy([ana, bo])).toEqual([]);
  expect(rejectedBy([ana, bo], { endedAt: DEADLINE })).toEqual(["stuck loops"]);
  expect(rejectedBy([ana, dee])).toEqual(["other wrong outcomes"]);
});

test("a later stage is asked and counted once its turn has come, and not before", () => {
  const staged = { stage: 2, answers: [yes(bo), later(dee)], shown: [bo, dee] };
  expect(faultsWithGroups({ ...staged, askedAt: { [dee.id]: SENT + 50 } })).toEqual([]);
  expect(faultsWithGroups({ ...staged, askedAt: { [dee.id]: SENT - 50 } })).toEqual(["cards out of turn"]);
  expect(faultsWithGroups({ ...staged, answers: [yes(dee), later(bo)] })).toEqual(["answers out of turn"]);

  const waiting = { stage: 2, answers: [yes(bo)], shown: [bo], ...TIMED_OUT };
  const asked = { ...waiting, graceMs: 10_000, askedAt: { [ana.id]: 10 } };
  expect(faultsWithGroups(asked)).toEqual(["stages never asked"]);
  expect(faultsWithGroups({ ...asked, askedAt: { [ana.id]: 10, [dee.id]: SENT + 50 } })).toEqual([]);

  const refusal = { acknowledged: false, status: 403, told: "It is not your turn yet." };
  const refusedAt = (sentAt) => faultsWithGroups({ ...waiting, sent: [yes(bo), yes(dee, { sentAt, ...refusal })] });
  expect(refusedAt(SENT - 100)).toEqual([]);
  expect(refusedAt(SENT + 100)).toEqual(["wrong refusals"]);
});

test("a policy's loop names its policy, and gives its caller no means to answer", () => {
  const honest = { entries: [yes(ana)], plan: { policy: "prod" }, result: { policy: { name: "prod" } } };
  const given = (more) => faultsIn({ ...honest, created: [{ participants: [{ email: ana.email, ...more }] }] });
  expect(given({})).toEqual([]);
  expect(given({ promise_id: "1.a" })).toEqual(["broken policies"]);
  expect(given({ link: "http://localhost/v1/loop/participant/resolve/1.a" })).toEqual(["broken policies"]);
  expect(faultsIn({ ...honest, result: {} })).toEqual(["broken policies"]);
});

test("a form's answers stand exactly as given, in the entry and in the result", () => {
  const given = { count: 0, warm: false, services: [] };
  const plan = { request: { participant_timeout: DEADLINE, form: {} } };
  const shown = (inEntry, inResult = inEntry) =>
    faultsIn({
      plan,
      sent: [yes(ana, { answers: given })],
      entries: [yes(ana, { answers: inEntry })],
      result: { answers: inResult },
    });
  expect(shown({ services: [], warm: false, count: 0 })).toEqual([]);
  for (const doctored of [
    { ...given, count: "0" },
    { ...given, ticket: "" },
    { count: 0, warm: false },
  ]) {
    expect(shown(doctored)).toEqual(["altered answers"]);
    expect(shown(given, doctored)).toEqual(["altered answers"]);
  }
  expect(faultsIn({ plan, entries: [yes(ana)] })).toEqual(["wrong ACCEPTED"]);
});

/** A revision that was sent at `sentAt`, and timed out unless `result` says otherwise. */
const revision = (sentAt, result = {}) => ({
  id: "2",
  sentAt,
  begunBy: sentAt + 50,
  deadline: DEADLINE + sentAt,
  result: { outcome: "timed_out", results: [], ...result },
});
const SUPERSEDED = { outcome: "canceled", entries: [], result: { superseded_by: "2" } };

test("a loop takes no answer once its revision has begun, and does not outlast it", () => {
  expect(faultsIn({ entries: [yes(ana)], others: [revision(SENT - 10)] })).toEqual([]);
  expect(faultsIn({ entries: [yes(ana)], others: [revision(SENT - 100)] })).toEqual(["two of a series open"]);
  for (const other of [revision(SENT), revision(5)])
    expect(faultsIn({ entries: [], ...TIMED_OUT, others: [other] })).toEqual(["two of a series open"]);
});

test("a superseded loop names a later one that exists, and one of the series is left", () => {
  expect(faultsIn({ ...SUPERSEDED, others: [revision(SENT)] })).toEqual([]);
  expect(faultsIn({ ...SUPERSEDED, others: [] })).toContain("wrong successors");
  expect(faultsIn({ ...SUPERSEDED, others: [revision(-100)] })).toEqual(["wrong successors"]);
  expect(faultsIn({ ...SUPERSEDED, result: {}, others: [revision(SENT)] })).toEqual(["other wrong outcomes"]);
  const circle = revision(5, { outcome: "canceled", superseded_by: "1" });
  expect(faultsIn({ ...SUPERSEDED, others: [circle] })).toEqual(["series with none left"]);
});

test("an approval is refused only once a revision is on its way, and never carries over", () => {
  const sent = [yes(ana, { acknowledged: false, status: 409, told: "Too late." })];
  expect(faultsIn({ ...SUPERSEDED, sent, others: [revision(SENT)] })).toEqual([]);
  expect(faultsIn({ ...SUPERSEDED, sent, others: [revision(SENT + 100)] })).toEqual(["wrong refusals"]);
  const counted = { entries: [yes(ana)], others: [] };
  expect(faultsIn({ ...counted, sent: [yes(ana, { sentAt: SENT + 100 })] })).toEqual(["approvals carried over"]);
  expect(faultsIn({ ...counted, sent: [] })).toContain("approvals carried over");
});

test("lateness leaves out the time in which the server was down or cut off, and no more", () => {
  const late = (...outages) => faultsIn({ entries: [], ...TIMED_OUT, endedAt: DEADLINE + 35_000, outages });
  const outage = (kind, from, to) => ({ kind, from: DEADLINE + from, to: DEADLINE + to });
  expect(late()).toEqual(["stuck loops"]);
  expect(late(outage("down", 0, 2000), outage("the engine", 3000, 6000))).toEqual([]);
  expect(late(outage("down", -9000, 2000), outage("the engine", 33_000, 50_000))).toEqual(["stuck loops"]);
});

test("only a partition from Slack lengthens the time in which a leaver may answer", () => {
  const after = (agoMs, kind) =>
    faultsIn({
      entries: [yes(ana)],
      changes: [change("left", ana, agoMs)],
      outages: [{ kind, from: SENT - 2000, to: SENT - 1000 }],
    });
  expect(after(STALE_MS + 999, "Slack")).toEqual([]);
  expect(after(STALE_MS + 1001, "Slack")).toEqual(["answers without the right"]);
  expect(after(STALE_MS + 999, "down")).toEqual(["answers without the right"]);
});

const at = (ms, act) => ({ ...act, sentAt: SENT + ms });
const back = (who, more = {}) => ({ who, type: "withdrew", ...more });
const no = (who, more = {}) => yes(who, { accept: false, ...more });

test.each(["api", "page", "card", "reply", "home"])("an approval taken back by %s must not count", (door) => {
  const sent = [yes(ana), at(100, back(ana, { door })), at(200, yes(bo))];
  const honest = { required: 2, sent, history: sent, entries: [undefined, sent[2]], ...TIMED_OUT };
  expect(faultsIn(honest)).toEqual([]);
  const counted = { required: 2, sent, entries: [sent[0], sent[2]] };
  for (const doctored of [counted, { ...counted, history: sent }, { ...honest, outcome: "accepted" }])
    expect(faultsIn(doctored)).toContain("withdrawn approvals counted");

  const again = [...sent, at(300, yes(ana))];
  const accepted = { required: 2, history: again, entries: [again[3], again[2]] };
  expect(faultsIn({ ...accepted, sent: again })).toEqual([]);
  // As if Slack's second delivery of the first click had been taken for a new one.
  expect(faultsIn({ ...accepted, sent })).toEqual(["invented entries", "withdrawn approvals counted"]);
});

test("a take-back may be refused once the loop is decided, and not before", () => {
  const entries = [yes(ana), at(200, yes(bo))];
  const tried = (ms, how) => faultsIn({ required: 2, entries, sent: [...entries, at(ms, back(ana, how))] });
  const refused = { acknowledged: false, status: 409, told: "Too late." };
  expect(tried(300, refused)).toEqual([]);
  expect(tried(100, refused)).toEqual(["wrong refusals"]);
  expect(tried(300, { door: "card" })).toEqual([]);
  expect(tried(300, { door: "api" })).toContain("withdrawn approvals counted");
});

test("every acknowledged act is in the history, even if the result is the same without it", () => {
  const sent = [yes(ana), at(100, back(ana)), at(200, yes(ana)), at(300, { door: "cancel", type: "canceled" })];
  const keeping = (...kept) =>
    faultsIn({ required: 2, sent, history: kept.map((one) => sent[one]), entries: [sent[2]], outcome: "canceled" });
  expect(keeping(0, 1, 2, 3)).toEqual([]);
  for (const kept of [
    [0, 2, 3],
    [1, 2, 3],
    [0, 1, 3],
    [0, 1, 2],
  ])
    expect(keeping(...kept)).toContain("acts missing from history");
});

test("no entry follows the deciding one, even if it is undone again", () => {
  const sent = [yes(ana), at(100, back(ana)), at(200, yes(ana))];
  const loop = { sent, history: sent, entries: [sent[2]] };
  expect(faultsIn({ ...loop, required: 2, ...TIMED_OUT })).toEqual([]);
  expect(faultsIn(loop)).toEqual(["entries after the deciding one"]);
  const afterCancel = [at(-100, { door: "cancel", type: "canceled" }), ...sent];
  expect(faultsIn({ ...loop, required: 2, outcome: "canceled", sent: afterCancel, history: afterCancel })).toEqual([
    "entries after the deciding one",
  ]);
});

test("in Slack, a rejection replaces an approval", () => {
  const sent = [yes(ana), at(100, no(ana, { door: "click" }))];
  expect(faultsIn({ required: 2, sent, history: sent, entries: [sent[1]], outcome: "rejected" })).toEqual([]);
  expect(faultsIn({ required: 2, sent, entries: [sent[0]], ...TIMED_OUT })).toContain("ignored vetoes");
});

test("a veto needs no turn, and a stage stays open once it has been asked", () => {
  const early = { stage: 2, answers: [no(dee)], shown: [], outcome: "rejected" };
  expect(faultsWithGroups(early)).toEqual([]);
  const sent = [no(dee, { acknowledged: false, status: 403, told: "It is not your turn yet." })];
  expect(faultsWithGroups({ ...early, answers: [], sent, ...TIMED_OUT })).toEqual(["wrong refusals"]);

  const history = [yes(bo), at(100, back(bo)), at(200, yes(dee))];
  const reopened = { stage: 2, answers: [history[2]], shown: [undefined, dee], sent: history, history };
  expect(faultsWithGroups({ ...reopened, ...TIMED_OUT })).toEqual([]);
});

test("a yes is spent once, for good, and only while it stands", () => {
  const redeemedAt = new Date(SENT + 2000).toISOString();
  const use = (useId, status) => ({ useId, status, sentAt: SENT + 2000, ...(status === 200 && { redeemedAt }) });
  const after = (uses, more = {}) => faultsIn({ entries: [yes(ana)], redeemedAt, uses, ...more });
  expect(after([use("a", 200), use("b", 409), use("a", 200)])).toEqual([]);
  expect(after([use("a", 200), use("b", 200)])).toEqual(["yeses spent twice"]);
  expect(after([use("a", 200), use("a", 409)])).toEqual(["lost uses"]);
  expect(after([use("a", 200)], { redeemedAt: null })).toEqual(["lost uses"]);
  expect(after([use("a", 409)])).toEqual(["lost uses"]);
  expect(after([use("a", 200)], { entries: [], ...TIMED_OUT })).toEqual(["spent without a yes"]);
  expect(after([use("a", 200)], { others: [revision(SENT + 1990)] })).toEqual([]);
  expect(after([use("a", 200)], { others: [revision(SENT + 1000)] })).toEqual(["spent without a yes"]);
});

const pass = (who, more = {}) => ({ who, type: "passed_on", to: dee, sentAt: SENT - 1000, ...more });
/** Both ana and bo must approve, and may pass their place to dee. `history` is also what was sent, unless `more` says. */
const faultsOfPassed = (history, entries, more = {}) =>
  faultsIn({
    required: 2,
    plan: { backups: [], newcomers: [], colleagues: [dee], groups: [] },
    askedAt: { [dee.id]: SENT - 500 },
    sent: history,
    history,
    entries,
    ...more,
  });
const PASSED = [pass(ana), yes(dee), later(bo)];

test("a colleague counts once, and only with a place", () => {
  expect(faultsOfPassed(PASSED, [yes(dee), later(bo)])).toEqual([]);
  expect(faultsOfPassed([pass(ana), yes(dee)], [yes(dee), yes(dee)])).toContain("people counted twice");
  expect(faultsOfPassed([pass(ana), pass(bo)], [], TIMED_OUT)).toEqual(["people counted twice"]);
  expect(faultsOfPassed(PASSED.slice(1), [yes(dee), later(bo)])).toEqual(["answers without the right"]);
});

test("a giver's approval must not count after a pass, even one that the history has lost", () => {
  const sent = [pass(ana), yes(ana), later(bo)];
  expect(faultsOfPassed(sent, sent.slice(1))).toEqual(["approvals by givers counted"]);
  expect(faultsOfPassed(sent.slice(1), sent.slice(1), { sent })).toContain("approvals by givers counted");
  const refused = yes(ana, { acknowledged: false, status: 409, told: "No." });
  expect(faultsOfPassed(PASSED, PASSED.slice(1), { sent: [...PASSED, refused] })).toEqual([]);
});

test("a colleague is asked in time", () => {
  const waiting = (more) => faultsOfPassed([pass(ana)], [], { ...TIMED_OUT, graceMs: 10_000, ...more });
  expect(waiting({})).toEqual([]);
  expect(waiting({ askedAt: {} })).toEqual(["colleagues never asked"]);
  expect(waiting({ askedAt: {}, outages: [{ kind: "down", from: SENT, to: SENT + 8000 }] })).toEqual([]);
});

test("a pass may be refused if the giver has answered or the colleague has a place, and not otherwise", () => {
  const refused = (status) => pass(bo, { sentAt: SENT + 100, acknowledged: false, status, told: "No." });
  const after = (history, entries, status) =>
    faultsOfPassed(history, entries, { ...TIMED_OUT, sent: [...history, refused(status)] });
  expect(after([pass(ana)], [], 400)).toEqual([]);
  expect(after([yes(bo)], [undefined, yes(bo)], 409)).toEqual([]);
  for (const status of [400, 403, 409]) expect(after([], [], status)).toEqual(["wrong refusals"]);
});

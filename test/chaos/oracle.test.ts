import { expect, test } from "vitest";
import { judge } from "./oracle.ts";
import { STALE_MS } from "./rights.ts";

const [ana, bo, cy, dee, eve] = ["ana", "bo", "cy", "dee", "eve"].map((name) => ({
  name,
  id: `U${name}`,
  email: `${name}@example.com`,
}));
const DEADLINE = 20_000;
const SENT = 5000;
const iso = (time) => new Date(time).toISOString();
const yes = (who, more = {}) => ({ who, accept: true, sentAt: SENT, ...more });
const change = (kind, who, agoMs = STALE_MS + 1, group = "team") => ({ kind, who, group, at: SENT - agoMs });

/**
 * The kinds of violation in a loop that asks ana and bo through a group, with cy as a backup through another. `entries`
 * are the answers shown for ana and bo, and unless `sent` says otherwise they are also what was acknowledged.
 */
function faultsIn({ entries, sent = entries.filter(Boolean), changes = [], outcome = "accepted", ...more }) {
  const plan = {
    title: "Loop 1.",
    approvers: [ana, bo],
    backups: [cy],
    newcomers: [dee, eve],
    groups: more.groups ?? [{ members: [ana, bo] }, { members: [cy] }],
    rule: { required: more.required ?? 1, veto: true, endsEarly: true, seats: 2 },
    request: { participant_timeout: DEADLINE, escalation: { after: 1000 } },
    ...more.plan,
  };
  const results = (plan.requirements ? [...plan.approvers, ...plan.backups] : plan.approvers).map(({ email }, seat) => {
    const { who, accept = null, comment, choice, edited, answers, sentAt = 0, tookMs = 5 } = entries[seat] ?? {};
    const decided_at = iso(sentAt + tookMs);
    return { email, accept, comment, choice, edited_description: edited, answers, decided_by: who?.email, decided_at };
  });
  const result = { status: outcome === "accepted" ? "ACCEPTED" : "REJECTED", outcome, results, ...more.result };
  const attempts = sent.map((one) => ({ door: "api", acknowledged: true, answeredAt: one.sentAt + 10, ...one }));
  const evidence = {
    status: { result, deadline: iso(DEADLINE) },
    listed: [{ loop_id: "1", ended_at: iso(more.endedAt ?? SENT + 1000) }],
    cards: [],
    notes: Object.fromEntries([ana, bo, cy, dee, eve].map(({ id }) => [id, []])),
    failedLookups: {},
    askedAt: more.askedAt ?? {},
    versions: more.others && [{ id: "1", result, deadline: DEADLINE, sentAt: 0, begunBy: 10 }, ...more.others],
  };
  const { violations } = judge(
    { plan, ids: ["1"], created: more.created, attempts, changes, results: [], outages: more.outages ?? [] },
    evidence,
    more.graceMs ?? 30_000,
  );
  return [...new Set(violations.map(({ kind }) => kind))];
}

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

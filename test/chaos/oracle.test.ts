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
  };
  const results = plan.approvers.map(({ email }, seat) => {
    const { who, accept = null, comment, choice, edited, sentAt = 0, tookMs = 5 } = entries[seat] ?? {};
    const decided_at = iso(sentAt + tookMs);
    return { email, accept, comment, choice, edited_description: edited, decided_by: who?.email, decided_at };
  });
  const result = { status: outcome === "accepted" ? "ACCEPTED" : "REJECTED", outcome, results, ...more.result };
  const attempts = sent.map((one) => ({ door: "api", acknowledged: true, answeredAt: one.sentAt + 10, ...one }));
  const evidence = {
    status: { result, deadline: iso(DEADLINE) },
    listed: [{ loop_id: "1", ended_at: iso(more.endedAt ?? SENT + 1000) }],
    cards: [],
    notes: Object.fromEntries([ana, bo, cy, dee, eve].map(({ id }) => [id, []])),
    failedLookups: {},
  };
  const { violations } = judge({ plan, ids: ["1"], attempts, changes, results: [] }, evidence, 30_000);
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
    expect(faultsIn({ changes, entries })).toEqual(["newcomers without a place"]);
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
  expect(faultsIn({ result, entries: [first, second] })).toEqual([]);
  for (const doctored of [
    { entries: [first, said(bo, undefined)], sent: [first, second] },
    { entries: [first, said(bo, "first")], sent: [first, second] },
    { entries: [first, second], sent: [first, said(bo, undefined)] },
    { entries: [first, second], sent: [first, second, said(bo, "third")] },
    { entries: [second, first] },
    { entries: [first, second], result: { choice: "second", edited_description: "second" } },
  ]) {
    expect(faultsIn({ result, ...doctored })).toEqual(["altered answers"]);
  }
});

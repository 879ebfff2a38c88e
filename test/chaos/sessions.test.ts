import { expect, test } from "vitest";
import { GRANT, judgeSession } from "./sessions.ts";

const [GIVEN, ENDED] = [1000, 10_000];
const APPROVED = { status: "ACCEPTED", outcome: "accepted" };
const ALLOWED = { ...APPROVED, allowed_by: "origin" };
const ASKED = { status: "REJECTED", outcome: "canceled" };
const STOPPED = { status: "REJECTED", outcome: "rejected", stopped: true };

const during = (sentAt) => ({ sentAt, answeredAt: sentAt + 50 });
const act = (type, sentAt, acknowledged = true) => ({ type, acknowledged, ...during(sentAt) });
const call = (sentAt, result, more = {}) => ({ result, isCovered: true, uses: [], ...during(sentAt), ...more });
const use = (useId, sentAt, status = 200) => ({ useId, status, ...during(sentAt), redeemedAt: "then" });

/** The kinds of violation in a session whose standing yes was acknowledged at GIVEN, and its `end` at ENDED. */
function faultsIn(later, { end = "Revoke", attempts = [act(GRANT, GIVEN), act(end, ENDED)], ...more } = {}) {
  const calls = [call(0, more.origin ?? APPROVED, { id: "origin", isCovered: false }), ...later].map((one, id) => ({
    id,
    ...one,
  }));
  const records = Object.fromEntries(calls.map(({ id, result }) => [id, { result, redeemedAt: "then" }]));
  const story = { plan: { title: "Loop 1.", session: { end } }, attempts, calls };
  const { violations } = judgeSession(story, { records, notes: [], failedLookups: [], liveCards: 0, ...more });
  return violations.map(({ kind }) => kind);
}

test.each(["Revoke", "Stop"])("a call may race %s, and must not pass once that is acknowledged", (end) => {
  const late = (more) => faultsIn([call(ENDED + 100, ALLOWED)], { end, ...more });
  expect(faultsIn([call(ENDED + 10, ALLOWED), call(ENDED + 100, end === "Stop" ? STOPPED : ASKED)], { end })).toEqual(
    [],
  );
  expect(late({})).toContain("calls allowed after Revoke or Stop");

  const attempts = [act(GRANT, GIVEN), act(end, ENDED, false)];
  expect(late({ attempts })).toEqual([]);
  expect(late({ notes: [{ text: "Sorry, Loopgate could not do that.", at: ENDED + 60 }] })).toEqual([]);
  const notes = [{ text: end === "Stop" ? "Stopped. This session's…" : "Revoked. The next…", at: ENDED + 60 }];
  expect(late({ attempts, notes })).toContain("calls allowed after Revoke or Stop");
});

test("a call passes only under a standing yes that was given, and that covers it", () => {
  const NOBODY = "calls allowed by a standing yes that nobody gave";
  expect(faultsIn([call(2000, ALLOWED)])).toEqual([]);
  expect(faultsIn([call(500, ALLOWED)])).toEqual([NOBODY]);
  expect(faultsIn([call(2000, { ...ALLOWED, allowed_by: "another" })])).toEqual([NOBODY]);
  expect(faultsIn([call(2000, ALLOWED)], { attempts: [] })).toEqual(["wrong ACCEPTED", NOBODY]);
  expect(faultsIn([call(2000, ALLOWED)], { attempts: [act(GRANT, GIVEN, false)], origin: ASKED })).toEqual([NOBODY]);
  expect(faultsIn([call(2000, ALLOWED, { isCovered: false })])).toEqual([
    "calls allowed by a standing yes that does not cover them",
  ]);
});

test("an acknowledged standing yes must hold, unless Slack could not confirm its giver", () => {
  expect(faultsIn([], { origin: ASKED })).toEqual(["lost standing yeses"]);
  expect(faultsIn([call(2000, ALLOWED), call(3000, ASKED)])).toEqual(["lost standing yeses"]);
  expect(faultsIn([call(2000, ASKED), call(3000, ALLOWED)])).toEqual([]);
  expect(faultsIn([call(2000, ASKED)], { failedLookups: [2010] })).toEqual([]);
  expect(faultsIn([call(2000, ASKED, { answeredAt: 3600 })])).toEqual([]);
});

test("an acknowledged Stop must hold for the session's waiting and later calls, and for no others", () => {
  const stopping = (sentAt, result, more) =>
    faultsIn([call(sentAt, result, { isCovered: false, ...more })], { end: "Stop" });
  for (const sentAt of [2000, ENDED + 100]) {
    expect(stopping(sentAt, STOPPED)).toEqual([]);
    expect(stopping(sentAt, ASKED)).toEqual(["lost stops"]);
    expect(stopping(sentAt, ASKED, { isOutside: true })).toEqual([]);
    expect(stopping(sentAt, STOPPED, { isOutside: true })).toEqual(["wrong refusals"]);
  }
});

test("a call's yes is spent once, and not after Revoke", () => {
  const spending = (...uses) => faultsIn([call(2000, ALLOWED, { uses })]);
  expect(spending(use("a", 3000), use("b", 3000, 409), use("a", ENDED + 100, 409))).toEqual([]);
  expect(spending(use("a", ENDED + 10))).toEqual([]);
  expect(spending(use("a", 3000), use("b", ENDED + 10))).toEqual(["yeses spent twice"]);
  expect(spending(use("a", ENDED + 100))).toEqual(["yeses spent after Revoke or Stop"]);
  expect(spending(use("a", 3000, 409))).toEqual(["lost uses"]);
});

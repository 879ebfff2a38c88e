// The cases share one server and each finishes its own loops. The first reads them untouched, and the last checks what
// they all left behind.

import { createLocalJWKSet, jwtVerify } from "jose";
import { afterAll, beforeAll, expect, test } from "vitest";
import { buttonsOf, textOf } from "../support/slack/index.ts";
import { readRecording } from "./open.ts";
import { reopen } from "./reopen.ts";
import { askAbout, readSaid } from "./said.ts";
import { titleFirst } from "./title-first.ts";

/** `prepare` may work on the copy before it is served. */
export function testVersion2(prepare = undefined) {
  const recording = readRecording("v2");
  const [ana, bo, cy, dee, eve] = recording.users;
  let world;
  let server;
  let slack;
  beforeAll(async () => {
    world = await reopen("v2", {}, prepare);
    ({ server, slack } = world);
  });
  afterAll(() => world?.close());

  const loop = (title) => recording.loops[title].created;
  const status = (title) => server.status(loop(title));
  const result = (title) => server.result(loop(title));
  const answers = async (title) => (await status(title)).participants.map(({ accept }) => accept);
  /** Any card of a loop carries the same values, so another's serves someone whose own has lost its buttons. */
  function click(user, title, label = "Approve") {
    const cards = recording.cards.filter(
      (card) => titleFirst(card).startsWith(`${title}\n`) && buttonsOf(card).includes(label),
    );
    return slack.click(user, cards.find(({ to }) => to === user.id) ?? cards[0], label);
  }
  /** The person is told why, and the loop stays as it was. */
  async function expectRefused(user, title, label, why) {
    const [before, earlier] = [await answers(title), slack.ephemerals(user).length];
    await click(user, title, label);
    expect(textOf(await slack.until(() => slack.ephemerals(user)[earlier], "a private reply"))).toMatch(why);
    expect(await answers(title)).toEqual(before);
    expect((await status(title)).status).toBe("PENDING");
  }
  async function expectAcceptedBy(title, ...people) {
    const { outcome, results } = await result(title);
    expect(outcome).toBe("accepted");
    const approvers = results.filter(({ accept }) => accept).map(({ decided_by }) => decided_by);
    expect(approvers.sort()).toEqual(people.map(({ email }) => email).sort());
  }
  const placesOf = async (title) => (await result(title)).requirements.map(({ approved_by }) => approved_by);

  test("every status, record and receipt keeps its values", () => world.expectAllAsSaid());

  test("every loop is listed, and a repeated create returns it", async () => {
    expect((await server.list()).map((one) => one.loop_name).sort()).toEqual(Object.keys(recording.loops).sort());
    await world.repeatCreates();
  });

  test("the kept key verifies the receipts of then and of today", async () => {
    const { jwks, loops } = readSaid("v2");
    const today = JSON.parse((await server.request("GET", "/.well-known/jwks.json")).text);
    expect(today).toMatchObject(jwks);
    for (const receipt of [loops.deployed.receipt, (await askAbout(server, loop("deployed"))).receipt])
      expect((await jwtVerify(receipt, createLocalJWKSet(today))).payload.jti).toBe(loop("deployed").loop_id);
  });

  test.for([
    ["vetoed", "rejected"],
    ["expiring", "timed_out"],
    ["stopped-late", "timed_out"],
  ])("'%s' ends by itself, as %s", async ([title, outcome]) => expect((await result(title)).outcome).toBe(outcome));

  test("a loop whose clock was stopped still ends at an approval, a rejection or a cancel", async () => {
    await click(bo, "stopped");
    await expectAcceptedBy("stopped", ana, bo);
    await server.decide(loop("stopped-no"), 1, false);
    expect((await result("stopped-no")).outcome).toBe("rejected");
    expect(await answers("stopped-no")).toEqual([true, false, null]);
    await server.cancel(loop("stopped-cancel"));
    expect((await result("stopped-cancel")).outcome).toBe("canceled");
  });

  test("an approval cannot be replaced or taken back, and groups that were half met finish", async () => {
    await expectRefused(ana, "groups", "Reject", /already approved/);
    expect((await server.decide(loop("groups"), 0, false)).status).toBe(409);
    const withdraw = `/v1/loop/participant/withdraw/${loop("groups").participants[0].promise_id}`;
    expect((await server.request("POST", withdraw, { key: null })).success).toBe(false);
    expect(await answers("groups")).toEqual([true, null, true, null]);
    expect((await server.decide(loop("groups"), 1, true)).status).toBe(200);
    expect(await placesOf("groups")).toEqual([[ana.email, bo.email], [cy.email]]);
    await expectAcceptedBy("groups", ana, bo, cy);
  });

  test("a later stage cannot reject before its turn, and is asked when that comes", async () => {
    await expectRefused(cy, "early", "Reject", /not your turn/);
    expect((await server.decide(loop("early"), 2, false)).status).toBe(403);
    await click(bo, "early");
    await slack.click(cy, await world.shown(cy, /^early\n/), "Approve");
    await expectAcceptedBy("early", bo, cy);
  });

  test("a stage that was met stays met", async () => {
    await click(dee, "stages");
    await expectAcceptedBy("stages", ana, dee);
  });

  test("someone in two groups moves to the place where they are needed", async () => {
    await click(bo, "overlap");
    expect(await placesOf("overlap")).toEqual([[bo.email], [ana.email]]);
    await click(cy, "either");
    expect(await placesOf("either")).toEqual([[eve.email], [cy.email]]);
  });

  test("a newcomer's answer stands and counts once, and the leaver is refused", async () => {
    await expectRefused(eve, "newcomer", "Approve", /already approved/);
    await expectRefused(ana, "vacant", "Approve", /no longer in/);
    await click(eve, "vacant");
    for (const title of ["newcomer", "vacant"]) {
      await click(bo, title);
      await expectAcceptedBy(title, eve, bo);
    }
  });

  test("a backup's answer stands and counts once, and takes away no veto", async () => {
    await expectRefused(dee, "backup", "Approve", /already approved/);
    await expectRefused(ana, "backup", "Approve", /in your place/);
    await click(bo, "backup");
    await expectAcceptedBy("backup", dee, bo);
    await click(eve, "group-backup");
    expect(await placesOf("group-backup")).toEqual([[dee.email], [eve.email]]);
    await click(ana, "overruled", "Reject");
    expect((await result("overruled")).outcome).toBe("rejected");
  });

  test("a reminder and an escalation come when they are due, and no sooner", async () => {
    await world.shown(world.oldCard("sleeping").channel, /Reminder[\s\S]*\nsleeping/);
    await slack.click(dee, await world.shown(dee, /^sleeping\n/), "Approve");
    await expectAcceptedBy("sleeping", dee);
    await expectRefused(dee, "later", "Approve", /not been escalated/);
    await click(ana, "later");
    await expectAcceptedBy("later", ana);
  });

  test("an open review counts an earlier reviewer once", async () => {
    await expectRefused(ana, "review", "Approve", /already approved/);
    await click(eve, "review");
    await expectAcceptedBy("review", ana, eve);
  });

  test("the requester is still barred", async () => {
    await expectRefused(ana, "barred", "Approve", /someone else has to decide/);
    expect((await server.decide(loop("barred"), 0, true)).status).toBe(403);
    await click(bo, "barred");
    await expectAcceptedBy("barred", bo);
  });

  test("a rejection stands, and counts as the loop's rule has it", async () => {
    await expectRefused(ana, "quorum", "Approve", /already rejected/);
    for (const user of [bo, cy]) await click(user, "quorum");
    await expectAcceptedBy("quorum", bo, cy);
    await click(bo, "everyone", "Reject");
    expect(await result("everyone")).toMatchObject({ outcome: "rejected", results: [{ accept: true }, {}] });
  });

  test("a policy's loop finishes under its policy", async () => {
    await click(dee, "policy");
    await expectAcceptedBy("policy", ana, dee);
    expect((await result("policy")).policy).toEqual(readSaid("v2").loops.policy.status.policy);
  });

  test("a choice, a form and an edit are taken from the old buttons", async () => {
    await click(ana, "choices", "Everywhere");
    expect(await result("choices")).toMatchObject({ outcome: "accepted", choice: "Everywhere" });
    for (const [title, label, entries, expected] of [
      ["form", "Answer…", { Region: "us", Count: "3" }, { answers: { region: "us", count: 3 } }],
      ["editable", "Edit…", { Text: "Ship less." }, { edited_description: "Ship less." }],
    ] as const) {
      await click(ana, title, label);
      await slack.until(() => slack.modal(ana)?.submit);
      await slack.submit(ana, entries);
      expect(await result(title)).toMatchObject({ outcome: "accepted", ...expected });
    }
  });

  test("a series goes on, by its key or by its first loop, and no approval carries over", async () => {
    expect((await server.decide(loop("outdated"), 1, true)).status).toBe(409);
    await click(cy, "series");
    expect(await answers("series")).toEqual([null, true]);
    for (const [title, link] of [
      ["series", { concurrency_key: "web" }],
      ["revised", { supersedes: loop("draft").loop_id }],
    ] as const) {
      const next = await server.create({ loop_name: "next", participants: [cy.email], ...link });
      expect(await result(title)).toMatchObject({ outcome: "canceled", superseded_by: next.loop_id });
      expect((await server.status(next)).participants).toMatchObject([{ accept: null }]);
      await server.decide(next, 0, true);
      expect((await server.result(next)).outcome).toBe("accepted");
    }
  });

  test("in the end no loop is open, every card is closed, and none was posted twice", async () => {
    await expect.poll(() => server.list("?status=PENDING")).toEqual([]);
    const isLive = (card) => buttonsOf(card).some((label) => /^(Approve|Reject|Answer…|Canary)$/.test(label));
    await expect.poll(() => slack.allMessages().filter(isLive).map(textOf)).toEqual([]);
    const fresh = slack.allMessages().filter(({ ts }) => !recording.cards.some((old) => old.ts === ts));
    const titles = fresh.map((card) => titleFirst(card).split("\n")[0]).filter((title) => title in recording.loops);
    // The second card of the later stage is not sent if the first one's approval overtakes it.
    expect(titles.sort().join()).toMatch(/^(early,){1,2}sleeping$/);
    expect(slack.violations).toEqual([]);
  });
}

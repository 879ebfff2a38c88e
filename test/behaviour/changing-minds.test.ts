import { expect, test } from "vitest";
import { serveWithSlack } from "../support/setup.ts";
import { shareServer, shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";

const sharedServer = shareServer();
const sharedWithSlack = shareServerWithSlack();
const participants = ["ana@example.com", "bo@example.com"];

const answersIn = async (server, loop) => (await server.status(loop)).participants.map(({ accept }) => accept);
const typesIn = async (server, loop) => (await server.record(loop)).history.map(({ type }) => type);

test("an approval that was taken back by API does not count, and the record shows both", async () => {
  const server = await sharedServer();
  const loop = await server.create({ participants });
  await server.decide(loop, 0, true);
  expect((await server.decide(loop, 0, false)).status).toBe(409);
  expect([(await server.withdraw(loop, 0)).status, (await server.withdraw(loop, 0)).status]).toEqual([200, 200]);
  await server.decide(loop, 1, true);
  expect(await server.status(loop)).toMatchObject({ status: "PENDING", message: expect.stringContaining("for ana@") });

  await server.decide(loop, 0, false);
  expect((await server.result(loop)).outcome).toBe("rejected");
  expect((await server.withdraw(loop, 0)).status).toBe(409);
  const { history, decisions } = await server.record(loop);
  expect(history.map(({ type, by, accept }) => [type, by.email, accept])).toEqual([
    ["answered", "ana@example.com", true],
    ["withdrew", "ana@example.com", undefined],
    ["answered", "bo@example.com", true],
    ["answered", "ana@example.com", false],
  ]);
  expect(decisions.map(({ accept }) => accept)).toEqual([true, false]);
});

test("a person may take back ten times, and a cancel names its key", async () => {
  const server = await sharedServer();
  const loop = await server.create({ participants });
  const statuses = [];
  for (let round = 0; round < 11; round++) {
    await server.decide(loop, 0, true);
    statuses.push((await server.withdraw(loop, 0)).status);
  }
  expect(statuses).toEqual([...Array(10).fill(200), 409]);
  expect(await answersIn(server, loop)).toEqual([true, null]);
  await server.cancel(loop);
  expect((await server.record(loop)).history.at(-1)).toMatchObject({ type: "canceled", by: { key: "ci" } });
});

test("the review page takes an answer back, and no GET of it does", async () => {
  const server = await sharedServer();
  const loop = await server.create({ participants });
  const url = `${server.url}/review/${loop.participants[0].promise_id}`;
  const post = async (fields) => (await fetch(url, { method: "POST", body: new URLSearchParams(fields) })).text();
  expect(await post({ accept: "true" })).toContain(">Take back<");
  await fetch(`${url}?take_back=true`);
  await fetch(`${loop.participants[0].accept_link}&take_back=true`);
  expect(await answersIn(server, loop)).toEqual([true, null]);
  expect(await post({ take_back: "true" })).toMatch(/taken back.*>Approve</s);
  expect(await answersIn(server, loop)).toEqual([null, null]);
});

test("a later stage's rejection ends the loop only with a veto", async () => {
  const server = await sharedServer();
  const require = participants.map((email, index) => ({ name: `Stage ${index}`, from: [email], stage: index + 1 }));
  const patient = await server.create({ participants: undefined, require, veto: false });
  expect((await server.decide(patient, 1, false)).status).toBe(403);

  const loop = await server.create({ participants: undefined, require });
  const page = await (await fetch(`${server.url}/review/${loop.participants[1].promise_id}`)).text();
  expect([page.includes(">Reject<"), page.includes(">Approve<")]).toEqual([true, false]);
  expect((await server.decide(loop, 1, true)).status).toBe(403);
  expect((await server.decide(loop, 1, false)).status).toBe(200);
  expect((await server.result(loop)).outcome).toBe("rejected");
});

test("Take back on a DM card brings its buttons back, and no click that comes again undoes what followed", async () => {
  const { server, slack, ana, bo, card, told } = await sharedWithSlack();
  const loop = await server.create({ participants: [ana.email, bo.email] });
  const own = await card(ana);
  const shows = (label) => slack.until(() => buttonsOf(own)[0] === label, `a card with ${label}`);
  const approval = await slack.click(ana, own, "Approve");
  await shows("Take back");
  const withdrawal = await slack.click(ana, own, "Take back");
  await shows("Approve");
  await approval.again();
  await told(ana, "changed your answer since");
  expect(await answersIn(server, loop)).toEqual([null, null]);

  await slack.click(ana, own, "Approve");
  await withdrawal.again();
  await slack.until(() => slack.ephemerals(ana).length === 2);
  expect(await typesIn(server, loop)).toEqual(["answered", "withdrew", "answered"]);
  await server.withdraw(loop, 0);
  await shows("Approve");
});

test("on a shared card, Reject replaces an approval, and the private reply takes an answer back", async () => {
  const { server, slack, ana, bo, deploys, card, told, modal } = await sharedWithSlack();
  const loop = await server.create({ participants: [ana.email, bo.email], channel: deploys.id });
  const shared = await card(deploys);
  const approval = await slack.click(ana, shared, "Approve");
  await slack.click(ana, shared, "Reject");
  await approval.again();
  await slack.click(ana, shared, "Approve");
  const refusal = await told(ana, "unless you take it back");
  expect(await answersIn(server, loop)).toEqual([false, null]);
  await slack.click(ana, refusal, "Take back");
  await told(ana, "taken back");

  await slack.click(bo, shared, "Comment…");
  await modal(bo);
  const submission = await slack.submit(bo, { Decision: "Approve", Comment: "Fine" });
  await slack.click(bo, await told(bo, "Recorded: you approved"), "Take back");
  await told(bo, "taken back");
  expect((await submission.again()).body.errors.comment).toContain("changed your answer since");
  expect(await answersIn(server, loop)).toEqual([null, null]);
  await slack.until(() => !/Approved:|Rejected:/.test(textOf(shared)));
});

test("a no from a dialog that was open all along replaces an approval given meanwhile, once", async () => {
  const { server, slack, ana, bo, card, modal } = await sharedWithSlack();
  const loop = await server.create({ participants: [ana.email, bo.email] });
  await slack.click(ana, await card(ana), "Comment…");
  await modal(ana);
  await server.decide(loop, 0, true);
  const submission = await slack.submit(ana, { Decision: "Reject", Comment: "On second thought" });
  expect(await answersIn(server, loop)).toEqual([false, null]);
  await server.withdraw(loop, 0);
  await submission.again();
  expect(await answersIn(server, loop)).toEqual([null, null]);
});

test("Home offers what was answered, and lists it as waiting again once it is taken back", async () => {
  const { server, slack, ana, bo } = await sharedWithSlack();
  const loop = await server.create({ participants: [ana.email, bo.email] });
  async function homeWith(label) {
    await expect
      .poll(async () => {
        await slack.openHome(ana);
        return buttonsOf(await slack.until(() => slack.home(ana)));
      })
      .toContain(label);
    return slack.home(ana);
  }
  await server.decide(loop, 0, true);
  await slack.click(ana, await homeWith("Take back"), "Take back");
  await expect.poll(() => answersIn(server, loop)).toEqual([null, null]);
  expect(buttonsOf(await homeWith("Approve"))).not.toContain("Take back");
});

test("when a met stage loses an approval, the later stage keeps its cards and answers", async () => {
  const { server, slack, ana, bo, cy, card } = await sharedWithSlack();
  const require = [
    { name: "Lead", from: [ana.email] },
    { name: "Finance", from: [bo.email, cy.email], count: 2, stage: 2 },
  ];
  const loop = await server.create({ participants: undefined, require });
  await server.decide(loop, 0, true);
  await slack.click(bo, await card(bo), "Approve");
  const cys = await card(cy);
  await server.withdraw(loop, 0);
  await slack.until(() => textOf(cys).includes("Lead: 0 of 1. Finance: 1 of 2."));
  await slack.click(cy, cys, "Approve");
  await expect.poll(() => answersIn(server, loop)).toEqual([null, true, true]);
  expect((await server.status(loop)).status).toBe("PENDING");
  await slack.click(ana, await card(ana), "Approve");
  expect((await server.result(loop)).status).toBe("ACCEPTED");
});

test("a newcomer keeps a leaver's place after taking back, which needs no Slack and survives a kill", async () => {
  const { server, slack, ana, bo, cy, deploys, card, told } = await serveWithSlack({ timings: { slackMemory: 1 } });
  const oncall = slack.addGroup({ handle: "oncall", users: [ana, bo] });
  const loop = await server.create({ participants: ["@oncall"], channel: deploys.id });
  const shared = await card(deploys);
  slack.changeGroup(oncall, { users: [cy, bo] });
  await slack.click(cy, shared, "Approve");
  const reply = await told(cy, "Recorded");
  for (const method of ["users.info", "usergroups.users.list"])
    slack.fail(method, { error: "invalid_auth" }, { times: Infinity });
  await slack.click(cy, reply, "Take back");
  await told(cy, "taken back");
  await server.kill();
  slack.heal();
  await server.restartAll();

  expect((await server.record(loop)).history).toMatchObject([
    { type: "passed_on", by: { email: ana.email }, to: { email: cy.email }, left_group: true },
    { type: "answered" },
    { type: "withdrew" },
  ]);
  expect((await server.status(loop)).message).toContain(`waiting for ${cy.email}`);
});

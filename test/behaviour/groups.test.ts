import { expect, test } from "vitest";
import { serveWithSlack } from "../support/setup.ts";
import { shareServer, shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf, pings, textOf } from "../support/slack/index.ts";

const sharedServer = shareServer();
const sharedWithSlack = shareServerWithSlack();
const mail = (names) => names.split(" ").map((name) => `${name}@example.com`);
const requiring = (require, more = {}) => ({ participants: undefined, require, ...more });
const approvedBy = ({ requirements }) => requirements.map(({ approved_by }) => approved_by);

test("someone in two groups fills one place, whatever the order of the clicks", async () => {
  const server = await sharedServer();
  const fields = requiring([
    { name: "Security", from: mail("ana bo") },
    { name: "On call", from: mail("ANA") },
  ]);
  for (const order of [
    [0, 1],
    [1, 0],
  ]) {
    const loop = await server.create(fields);
    expect(loop.participants.map(({ email }) => email)).toEqual(mail("ana bo"));
    await server.decide(loop, order[0], true);
    expect((await server.status(loop)).status).toBe("PENDING");
    await server.decide(loop, order[1], true);
    expect(await server.result(loop)).toMatchObject({
      status: "ACCEPTED",
      requirements: [
        { name: "Security", count: 1, stage: 1, met: true, approved_by: mail("bo") },
        { name: "On call", count: 1, stage: 1, met: true, approved_by: mail("ana") },
      ],
    });
  }
});

test("a rejection ends it by default, and without a veto only once no matching is possible", async () => {
  const server = await sharedServer();
  const require = [
    { name: "A", from: mail("ana bo") },
    { name: "B", from: mail("cy dee eve") },
  ];
  const vetoed = await server.create(requiring(require));
  await server.decide(vetoed, 0, false);
  expect((await server.result(vetoed)).outcome).toBe("rejected");

  const loop = await server.create(requiring(require, { veto: false }));
  await server.decide(loop, 0, false);
  expect((await server.status(loop)).message).toMatch(/A: 0 of 1. B: 0 of 1/);
  await server.decide(loop, 1, false);
  expect((await server.result(loop)).outcome).toBe("rejected");
});

test("a rejection or a cancel that comes while the workflow is still starting ends the loop", async () => {
  const server = await sharedServer();
  const participants = Array.from({ length: 40 }, (_, index) => `p${index}@example.com`);
  for (const end of [(loop) => server.decide(loop, 0, false), (loop) => server.cancel(loop)]) {
    const loops = await Promise.all(
      [20, 30, 40].map(async (required_approvals) => {
        const loop = await server.create({ participants, required_approvals });
        await end(loop);
        return loop;
      }),
    );
    for (const loop of loops) expect((await server.result(loop)).status).toBe("REJECTED");
  }
});

test("a rule that could never be met, or that is mixed with another, is refused", async () => {
  const server = await sharedServer();
  const one = { name: "A", from: mail("ana") };
  for (const [fields, message] of [
    [requiring([{ ...one, count: 2 }]), /A needs 2 approvals, but it names only 1/],
    [requiring([one, { ...one, name: "B" }]), /each fills only one place/],
    [requiring([one], { requester: "ana@example.com" }), /leaving out the requester/],
    [requiring([one, { name: "a", from: mail("bo") }]), /repeat a name/],
    [requiring([]), /at least one/],
    [requiring([{ ...one, from: [] }]), /at least one person/],
    [requiring([{ ...one, escalation: { after: "1m", to: mail("ana") } }]), /neither in from/],
    [{ require: [one] }, /participants cannot be combined/],
    [requiring([one], { required_approvals: 1 }), /required_approvals cannot be combined/],
    [requiring([one], { escalation: { after: "1m", to: mail("bo") } }), /escalation cannot be combined/],
  ]) {
    expect(await server.tryCreate(fields)).toMatchObject({ status: 400, message: expect.stringMatching(message) });
  }
});

test("a later stage is not asked or reminded, and cannot approve, until the earlier one is met", async () => {
  const { server, slack, ana, bo, cy, dee, deploys, card, message, told, closed } = await sharedWithSlack();
  const require = [
    { name: "Security", from: [ana.email, dee.email] },
    { name: "On call", from: [bo.email, cy.email], count: 2, stage: 2 },
  ];
  const loop = await server.create(requiring(require, { channel: deploys.id, remind_every: "1s" }));
  const shared = await card(deploys);
  expect(textOf(shared)).toContain("Security: 0 of 1. On call: 0 of 2 (not asked yet).");
  expect(pings(await message(deploys, "Reminder:"))).toEqual([ana.id, dee.id]);
  await slack.click(bo, shared, "Approve");
  await told(bo, "not your turn yet");
  expect((await server.decide(loop, 3, true)).status).toBe(403);
  await slack.openHome(bo);
  expect(textOf(await slack.until(() => slack.home(bo)))).toContain("Nothing is waiting");
  expect(slack.messages(bo)).toEqual([]);

  await slack.click(ana, shared, "Approve");
  await slack.click(bo, await card(bo), "Approve");
  await slack.until(() => textOf(shared).includes("Security: done. On call: 1 of 2."));
  await message(deploys, `still waiting for <@${cy.id}>\\.`);
  await slack.click(cy, await card(cy), "Approve");
  await closed(shared, "3 of 3 approved");
  expect(approvedBy(await server.result(loop))).toEqual([[ana.email], [bo.email, cy.email]]);
});

test("the next stage's cards go out although the process died as the stage was met", async () => {
  const { server, slack, ana, bo, card } = await serveWithSlack();
  const require = [
    { name: "First", from: [ana.email] },
    { name: "Second", from: [bo.email], stage: 2 },
  ];
  const loop = await server.create(requiring(require));
  await card(ana);
  slack.fail("*", { stall: Infinity }, { times: Infinity, when: (args) => args.email === bo.email });
  await server.decide(loop, 0, true);
  await server.kill();
  slack.heal();
  await server.restartAll();
  expect(buttonsOf(await card(bo))).toContain("Approve");
});

test("a later stage's backups are asked when it opens, if their time has come by then", async () => {
  const { server, slack, ana, bo, cy, dee, card } = await serveWithSlack();
  const require = [
    { name: "First", from: [ana.email], escalation: { after: "1s", to: [dee.email] } },
    { name: "Second", from: [bo.email], stage: 2, escalation: { after: "1s", to: [cy.email] } },
  ];
  const loop = await server.create(requiring(require));
  const backupsCard = await card(dee);
  expect(slack.messages(cy)).toEqual([]);
  await slack.click(dee, backupsCard, "Approve");
  await slack.click(cy, await card(cy), "Approve");
  expect(approvedBy(await server.result(loop))).toEqual([[dee.email], [cy.email]]);
});

test("someone who is asked both by name and through a group waits for Slack, so that their answer counts for both", async () => {
  const { server, slack, ana, bo } = await serveWithSlack({ timings: { slackMemory: 1 } });
  slack.addGroup({ handle: "oncall", users: [ana] });
  const require = [
    { name: "Owners", from: [ana.id, bo.id] },
    { name: "On call", from: ["@oncall"] },
  ];
  const loop = await server.create(requiring(require));
  slack.fail("usergroups.users.list", { error: "invalid_auth" }, { times: Infinity });
  expect([(await server.decide(loop, 0, true)).status, (await server.decide(loop, 1, true)).status]).toEqual([
    503, 200,
  ]);
  slack.heal();
  await server.decide(loop, 0, true);
  expect(approvedBy(await server.result(loop))).toEqual([[bo.email], [ana.email]]);
});

test("backups and newcomers fill only their own requirement's places", async () => {
  const { server, slack, ana, bo, cy, dee, deploys, card, told } = await serveWithSlack({
    timings: { slackMemory: 1 },
  });
  const eve = slack.addUser({ name: "eve" });
  const oncall = slack.addGroup({ handle: "oncall", users: [ana] });
  slack.addGroup({ handle: "security", users: [ana, bo] });
  const require = [
    { name: "Security", from: ["@security"], escalation: { after: "1s", to: [cy.email] } },
    { name: "On call", from: ["@oncall"] },
  ];
  const loop = await server.create(requiring(require, { channel: deploys.id }));
  const shared = await card(deploys);
  await slack.click(cy, await card(cy), "Approve");
  slack.changeGroup(oncall, { users: [dee, eve] });
  await slack.click(ana, shared, "Approve");
  await told(ana, "Recorded");
  expect(await server.status(loop)).toMatchObject({ status: "PENDING", requirements: [{ met: true }, { met: false }] });

  await slack.click(dee, shared, "Approve");
  const result = await server.result(loop);
  expect(result.requirements[1].approved_by).toEqual([dee.email]);
  expect(result.results.map(({ email, decided_by }) => [email, decided_by])).toEqual([
    [ana.email, ana.email],
    [bo.email, null],
    [cy.email, cy.email],
    [dee.email, dee.email],
  ]);
});

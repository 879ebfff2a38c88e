import { expect, test } from "vitest";
import { serve, serveWithSlack } from "../support/setup.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { pings, textOf } from "../support/slack/index.ts";

const sharedSlack = shareServerWithSlack();

const four = ["ana", "bo", "cy", "dee"].map((name) => `${name}@example.com`);

test("quorums and vetoes end a loop as soon as they can, with true counts", async () => {
  const server = await serve();
  for (const [rule, answers, outcome, message] of [
    [{ required_approvals: 1 }, [true], "accepted", "accepted by ana@example.com (1 of 4 approved, 1 required)"],
    [{ required_approvals: 3 }, [true, false], "rejected", "rejected by bo@example.com (1 of 4 approved, 3 required)"],
    [{ veto: true }, [false], "rejected", "rejected by ana@example.com (0 of 4 approved)"],
    [{ required_approvals: 2, veto: false }, [false, true, true], "accepted", expect.stringContaining("2 of 4")],
    [{ required_approvals: 3, veto: false }, [false, false], "rejected", expect.stringContaining("0 of 4")],
  ]) {
    const loop = await server.create({ participants: four, ...rule });
    for (const [seat, accept] of answers.entries()) expect((await server.decide(loop, seat, accept)).status).toBe(200);
    expect(await server.result(loop)).toMatchObject({ outcome, message });
    expect((await server.decide(loop, 3, true)).status).toBe(409);
  }
});

test("a shared card mentions the approvers, keeps a tally, and closes naming who approved", async () => {
  const { server, slack, ana, bo, cy, dee, deploys, card, closed } = await sharedSlack();
  const { ts } = slack.say(dee, deploys, "Ready?");
  await server.create({ participants: four, required_approvals: 2, channel: deploys.id, thread_ts: ts });
  const shared = await card(deploys);
  expect(shared.thread_ts).toBe(ts);
  expect(pings(shared)).toEqual([ana, bo, cy, dee].map((person) => person.id));
  await slack.click(cy, shared, "Approve");
  await slack.until(() => textOf(shared).includes(`Approved: <@${cy.id}>`));
  await slack.click(ana, shared, "Approve");
  await closed(shared, `Approved by <@${ana.id}>, <@${cy.id}> · 2 of 4 approved`);
  expect(slack.calls("chat.postMessage")).toHaveLength(1);
});

test("an open review takes one vote from each full member, and none from guests, bots, outsiders or the requester", async () => {
  const { server, slack, ana, bo, cy, deploys, card, told } = await serveWithSlack();
  const loop = await server.create({
    participants: undefined,
    channel: deploys.id,
    required_approvals: 2,
    requester: cy.email,
  });
  expect(loop.participants).toEqual([]);
  const shared = structuredClone(await card(deploys));
  for (const kind of ["guest", "bot", "external"]) {
    const user = slack.addUser({ name: kind, [kind]: true });
    await slack.click(user, shared, "Approve");
    await told(user, "Only full members");
  }
  await slack.click(cy, shared, "Approve");
  await told(cy, "someone else has to decide");
  await Promise.all(Array.from({ length: 6 }, () => slack.click(ana, shared, "Approve")));
  expect(await server.status(loop, "?wait=200ms")).toMatchObject({
    status: "PENDING",
    participants: [{ email: ana.email }],
  });

  await slack.click(bo, shared, "Approve");
  expect(await server.result(loop)).toMatchObject({
    status: "ACCEPTED",
    results: [{ slack_user_id: ana.id }, { slack_user_id: bo.id }],
  });
});

test("an open review records nothing when Slack cannot say who clicked", async () => {
  const { server, slack, ana, deploys, card, told } = await serveWithSlack();
  const loop = await server.create({ participants: undefined, channel: deploys.id });
  slack.fail("users.info", { status: 500 }, { times: Infinity });
  await slack.click(ana, await card(deploys), "Approve");
  await told(ana, "could not confirm who you are");
  expect((await server.status(loop)).participants).toEqual([]);
});

test("one person named by email, id and group has one seat, and groups lose their bots, leavers and the requester", async () => {
  const { server, slack, ana, bo, cy } = await serveWithSlack();
  const robot = slack.addUser({ name: "robot", bot: true });
  const oncall = slack.addGroup({
    handle: "oncall",
    users: [bo, ana, cy, robot, slack.addUser({ name: "gone", deleted: true })],
  });
  const participants = ["ANA@example.com", ana.id, "@OnCall", oncall.id];
  const loop = await server.create({ participants, requester: cy.email });
  expect(loop.participants).toMatchObject([
    { email: ana.email, slack_user_id: ana.id },
    { email: bo.email, slack_user_id: bo.id },
  ]);
  expect(slack.calls("usergroups.users.list")).toHaveLength(1);

  for (const [fields, message] of [
    [{ participants: [ana.email, ana.id], required_approvals: 2 }, /only 1 approver/],
    [{ participants: [ana.id], requester: ana.email }, /requester's own approval/],
    [{ participants: [robot.id] }, /bot account/],
    [{ participants: ["@nobody"] }, /no such user group/],
    [{ participants: [], channel: "#deploys" }, /at least one person/],
  ]) {
    expect(await server.tryCreate(fields)).toMatchObject({ status: 400, message: expect.stringMatching(message) });
  }
  // A create that names only ids goes ahead if Slack takes more than half a second.
  await expect
    .poll(() => server.tryCreate({ participants: ["U0NOBODY"] }))
    .toMatchObject({ status: 400, message: expect.stringMatching(/no such user/) });
});

test("emails mixed with ids are refused while Slack cannot tell whether they are one person", async () => {
  const { server, slack, ana } = await serveWithSlack();
  slack.fail("users.info", { status: 500 }, { times: Infinity });
  expect(await server.tryCreate({ participants: [ana.email, ana.id] })).toMatchObject({
    status: 503,
    message: expect.stringMatching(/name everyone by email/),
  });
});

test("a race between card, Home and link gives one person one vote", async () => {
  const { server, slack, ana, bo, card } = await serveWithSlack();
  const loop = await server.create({ participants: [ana.email, bo.email], required_approvals: 2 });
  const anas = structuredClone(await card(ana));
  await slack.openHome(ana);
  const home = structuredClone(await slack.until(() => slack.home(ana)));
  await Promise.all([
    slack.click(ana, anas, "Approve"),
    slack.click(ana, home, "Approve"),
    fetch(loop.participants[0].accept_link),
  ]);
  expect(await server.status(loop, "?wait=200ms")).toMatchObject({
    status: "PENDING",
    participants: [{ accept: true }, { accept: null }],
  });
});

test("the requester may not decide, by card or link, unless allowed", async () => {
  const { server, slack, ana, bo, deploys, card, told } = await sharedSlack();
  const fields = { participants: [ana.email, bo.email], required_approvals: 1, requester: ana.id, channel: deploys.id };
  const loop = await server.create(fields);
  await slack.click(ana, await card(deploys), "Approve");
  await told(ana, "someone else has to decide");
  expect((await server.decide(loop, 0, true)).status).toBe(403);
  await server.decide(loop, 1, false);
  expect(await server.result(loop)).toMatchObject({
    outcome: "rejected",
    results: [{ accept: null }, { accept: false }],
  });

  const allowed = await server.create({ ...fields, loop_name: "Allowed", allow_self_approval: true });
  await slack.click(ana, await card(deploys, "Allowed"), "Approve");
  expect((await server.result(allowed)).status).toBe("ACCEPTED");
});

test("require_reason holds on every way in", async () => {
  const { server, slack, ana, card, modal } = await sharedSlack();
  const loop = await server.create({ require_reason: true });
  const anas = await card(ana);
  expect((await server.decide(loop, 0, false, { comment: "  " })).error.code).toBe("reason_required");
  expect((await fetch(loop.participants[0].reject_link)).status).toBe(400);
  await slack.click(ana, anas, "Comment…");
  await modal(ana);
  await slack.submit(ana, { Decision: "Reject" });
  expect(slack.modal(ana).errors.comment).toMatch(/needs a reason/);
  await slack.closeModal(ana);

  await slack.click(ana, anas, "Reject");
  await modal(ana);
  await slack.submit(ana, { Reason: "Tests are red" });
  expect(await server.result(loop)).toMatchObject({ outcome: "rejected", results: [{ comment: "Tests are red" }] });
});

test("a requester cannot approve through a second address", async () => {
  const { server, slack, ana, card, told } = await serveWithSlack();
  slack.changeUser(ana, { email: "ana.new@example.com" });
  const loop = await server.create({ participants: ["ana@example.com"], requester: ana.id });
  await slack.click(ana, await card(ana), "Approve");
  await told(ana, "someone else has to decide");
  expect((await server.status(loop)).status).toBe("PENDING");
});

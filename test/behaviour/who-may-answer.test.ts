import { expect, test } from "vitest";
import { serveAlone, serveWithSlack } from "../support/setup.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";

const sharedWithSlack = shareServerWithSlack();
// Slack is asked afresh each time, which stands for "a minute later".
const forgetful = () => serveWithSlack({ timings: { slackMemory: 1, slackGap: 10 } });
const reviewLink = (server, loop, seat) => `${server.url}/review/${loop.participants[seat].promise_id}`;

test("whoever has left the group is refused at every door, and a newcomer answers in their place", async () => {
  const { server, slack, ana, bo, cy, dee, deploys, card, told, closed } = await forgetful();
  const oncall = slack.addGroup({ handle: "oncall", users: [ana, bo] });
  const loop = await server.create({ participants: ["@oncall"], channel: deploys.id });
  const shared = await card(deploys);

  slack.changeGroup(oncall, { users: [ana, bo, cy] });
  await slack.click(cy, shared, "Approve");
  await told(cy, "not an approver");

  slack.changeGroup(oncall, { users: [bo, cy, dee] });
  await slack.click(ana, shared, "Approve");
  await told(ana, "no longer in");
  expect(await server.decide(loop, 0, true)).toMatchObject({
    status: 403,
    message: expect.stringMatching(/no longer in/),
  });
  expect((await fetch(loop.participants[0].accept_link)).status).toBe(403);
  const page = await (await fetch(reviewLink(server, loop, 0))).text();
  expect(page).toContain("no longer in");
  expect(page).not.toContain("<form");

  await slack.openHome(cy);
  await slack.click(cy, await slack.until(() => slack.home(cy)), "Approve");
  await slack.click(dee, shared, "Approve");
  await told(dee, "have all been answered for");
  await slack.click(bo, shared, "Approve");
  expect(await server.result(loop)).toMatchObject({
    status: "ACCEPTED",
    results: [{ email: ana.email, decided_by: cy.email }, { decided_by: bo.email }],
  });
  await closed(shared, `<@${cy.id}> \\(for <@${ana.id}>\\)`);
});

test("the same holds for backups, and neither the requester nor a bot gets in by joining", async () => {
  const { server, slack, ana, bo, cy, dee, deploys, card, told } = await forgetful();
  const [eve, fay] = ["eve", "fay"].map((name) => slack.addUser({ name }));
  const robot = slack.addUser({ name: "robot", bot: true });
  const leads = slack.addGroup({ handle: "leads", users: [cy] });
  const loop = await server.create({
    participants: [ana.id, bo.id],
    requester: fay.id,
    channel: deploys.id,
    escalation: { after: "1s", to: ["@leads"] },
  });
  const [shared, cys] = [await card(deploys), await card(cy)];
  slack.changeGroup(leads, { users: [dee, eve, fay, robot] });
  for (const [user, drawn, reply] of [
    [cy, cys, "no longer in"],
    [fay, shared, "someone else has to decide"],
    [robot, shared, "not an approver"],
    [dee, shared, "Recorded"],
    [dee, shared, "already approved"],
    [eve, shared, "have all been answered for"],
  ]) {
    await slack.click(user, drawn, "Approve");
    await told(user, reply);
  }
  expect((await server.status(loop)).participants.map((one) => one.decided_by)).toEqual([dee.email, null]);
});

test("a deactivated account never answers, however it was named", async () => {
  const { server, slack, ana, bo, cy, card, told } = await forgetful();
  const gone = slack.addUser({ name: "gone", deleted: true });
  slack.addGroup({ handle: "oncall", users: [cy] });
  const loop = await server.create({ participants: [ana.email, bo.id, "@oncall", gone.email], required_approvals: 1 });
  const anas = await card(ana);
  for (const user of [ana, bo, cy]) slack.changeUser(user, { deleted: true });
  for (const seat of [0, 1, 2, 3]) {
    expect(await server.decide(loop, seat, true)).toMatchObject({
      status: 403,
      message: expect.stringMatching(/deactivated/),
    });
  }
  await slack.click(ana, anas, "Approve");
  await told(ana, "deactivated");

  slack.fail("users.info", { error: "invalid_auth" }, { times: Infinity });
  expect((await server.decide(loop, 1, true)).status).toBe(403);
  slack.heal();
  slack.changeUser(bo, { deleted: false });
  expect((await server.decide(loop, 1, true)).status).toBe(200);
});

test("while Slack cannot say, only those who were named directly can answer", async () => {
  const { server, slack, ana, bo, cy, card, told } = await forgetful();
  slack.addGroup({ handle: "oncall", users: [ana, bo] });
  const loop = await server.create({ participants: ["@oncall", bo.id, cy.email] });
  const anas = await card(ana);
  for (const method of ["users.info", "users.lookupByEmail", "usergroups.users.list"])
    slack.fail(method, { error: "invalid_auth" }, { times: Infinity });
  const replies = await Promise.all([0, 1, 2].map((seat) => server.decide(loop, seat, true)));
  expect(replies.map(({ status }) => status)).toEqual([503, 200, 200]);
  await slack.click(ana, anas, "Approve");
  await told(ana, "could not confirm");
  expect((await server.status(loop)).participants[0].accept).toBeNull();
});

test("Slack's events make a change count at once, and a crowd shares its look-ups", async () => {
  const { server, slack, deploys, card } = await serveWithSlack({ oneProcess: true });
  const people = Array.from({ length: 60 }, (_, index) => slack.addUser({ name: `person${index}` }));
  const group = slack.addGroup({ handle: "all", users: people });
  const loop = await server.create({ participants: [group.id], channel: "#deploys" });
  await card(deploys);
  slack.changeGroup(group, { users: people.slice(1) });
  slack.changeUser(people[1], { deleted: true });
  for (const { id } of people) await slack.emit({ type: "user_change", user: { id } });
  // Last, since it has the group's people looked up again, and a later event would undo that.
  await slack.emit({ type: "subteam_members_changed", subteam_id: group.id });

  const replies = await Promise.all(people.map((_, seat) => server.decide(loop, seat, true)));
  expect(replies.map(({ status }) => status)).toEqual([403, 403, ...Array(58).fill(200)]);
  expect(slack.calls("usergroups.users.list")).toHaveLength(2);
  expect(slack.calls("users.info").length).toBeLessThan(30);
});

test("a participant's veto ends the loop after a backup has answered in their place", async () => {
  const { server, slack, ana, bo, cy, card, message } = await sharedWithSlack();
  const loop = await server.create({
    participants: [ana.email, bo.email],
    veto: true,
    escalation: { after: "1s", to: [cy.email] },
  });
  await slack.click(cy, await card(cy), "Approve");
  const anas = await message(ana, "You can still reject");
  expect(buttonsOf(anas)).toEqual(["Reject"]);
  expect(await (await fetch(reviewLink(server, loop, 0))).text()).toMatch(/can still reject[\s\S]*>Reject</);
  expect((await server.decide(loop, 0, true)).status).toBe(409);

  for (const _ of ["once", "again"]) expect((await server.decide(loop, 0, false)).status).toBe(200);
  expect((await server.decide(loop, 1, true)).status).toBe(409);
  expect(await server.result(loop)).toMatchObject({
    outcome: "rejected",
    results: [
      { email: ana.email, accept: false, decided_by: ana.email },
      { accept: true, decided_by: cy.email },
    ],
  });
});

test("racing approvals are each on record with their own text and choice", async () => {
  const { server, ana, bo } = await sharedWithSlack();
  const fields = { participants: [ana.email, bo.email], required_approvals: 1, editable: true, choices: ["A", "B"] };
  const given = [
    { choice: "A", edited_description: null },
    { choice: "B", edited_description: "pay 900" },
  ];
  for (let round = 0; round < 5; round++) {
    const loop = await server.create({ ...fields, loop_description: "pay 9000" });
    const replies = await Promise.all(given.map((answer, seat) => server.decide(loop, seat, true, answer)));
    const result = await server.result(loop);
    expect(result.results).toMatchObject(
      replies.map(({ status }, seat) => (status === 200 ? { accept: true, ...given[seat] } : { accept: null })),
    );
    expect(given).toContainEqual({ choice: result.choice, edited_description: result.edited_description });
  }
});

test("a repeat is acknowledged only if the record holds what it says", async () => {
  const { server } = await sharedWithSlack();
  const loop = await server.create({ editable: true });
  const first = { edited_description: "pay 900", comment: "Typo" };
  const statuses = [];
  for (const more of [first, first, { edited_description: "pay 900" }, {}, { ...first, comment: "Other" }])
    statuses.push((await server.decide(loop, 0, true, more)).status);
  expect(statuses).toEqual([200, 200, 200, 409, 409]);
});

test("a requester whom Slack does not know is warned of in the reply, on the card and on the page", async () => {
  const { server, ana, bo, card } = await sharedWithSlack();
  let loop;
  // A reply warns only of what was learned within half a second, so a slow machine needs another try.
  await expect
    .poll(async () => {
      loop = await server.create({ requester: "alias@example.com" });
      return loop.warnings;
    })
    .toEqual([{ code: "requester_unknown", message: expect.stringContaining("alias@example.com") }]);
  expect(textOf(await card(ana))).toContain("Slack does not know the requester");
  await expect
    .poll(async () => (await fetch(reviewLink(server, loop, 0))).text())
    .toContain("Slack does not know the requester");
  expect((await server.create({ requester: bo.email })).warnings).toEqual([]);
});

test("a create says when nobody can be reached, and does not wait for a stalled Slack to find out", async () => {
  const { server, slack, ana, card } = await serveWithSlack();
  const codes = async (on, fields) => (await on.create(fields)).warnings.map(({ code }) => code);
  expect(await codes(await serveAlone())).toEqual(["nobody_reachable"]);
  await expect.poll(() => codes(server, { participants: ["out@example.com"] })).toEqual(["nobody_reachable"]);
  expect(await codes(server, { participants: ["out@example.com", "bo@example.com"] })).toEqual([]);

  slack.fail("users.lookupByEmail", { stall: Infinity }, { times: Infinity });
  expect(await codes(server, { requester: "alias@example.com" })).toEqual([]);
  slack.heal();
  slack.releaseStalls();
  expect(textOf(await card(ana))).toContain("Slack does not know the requester");
});

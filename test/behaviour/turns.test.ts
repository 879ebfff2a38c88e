import { expect, test } from "vitest";
import { serveWithSlack } from "../support/setup.ts";
import { buttonsOf, pings, textOf } from "../support/slack/index.ts";

const timings = { slackGap: 10, slackTally: 50 };
const requiring = (require, more = {}) => ({ participants: undefined, require, ...more });
const remindersIn = (slack, place) => slack.messages(place).filter((one) => textOf(one).includes("Reminder:"));
const waitsFor = ({ server, slack }, loop, ...people) =>
  slack.until(
    async () => {
      const { message } = await server.status(loop);
      return String(message.match(/\w+@example.com/g)) === String(people.map(({ email }) => email));
    },
    `waiting for ${people.map(({ name }) => name)}`,
  );

test("when a group changes, those who could take the place are asked, and either may answer", async () => {
  const world = await serveWithSlack({ timings });
  const { server, slack, ana, bo, cy, dee, card, closed } = world;
  const robot = slack.addUser({ name: "robot", bot: true });
  const oncall = slack.addGroup({ handle: "oncall", users: [bo] });
  const change = (...users) => {
    slack.changeGroup(oncall, { users });
    return slack.emit({ type: "subteam_members_changed", subteam_id: oncall.id });
  };
  const listFor = async ({ email }) => (await server.list(`?waiting_for=${email}`)).length;
  const loop = await server.create({ participants: ["@oncall"], requester: ana.email });
  const bos = await card(bo);

  await change(ana, cy, dee, robot);
  const cards = [await card(cy), await card(dee)];
  await waitsFor(world, loop, cy, dee);
  await slack.until(() => !buttonsOf(bos).includes("Approve") && textOf(bos).includes("no longer in the group"));
  expect(await Promise.all([ana, bo, cy, dee].map(listFor))).toEqual([0, 0, 1, 1]);
  expect([...slack.messages(ana), ...slack.messages(robot)]).toEqual([]);

  await change(bo);
  await waitsFor(world, loop, bo);
  await slack.until(() => buttonsOf(bos).includes("Approve") && !buttonsOf(cards[0]).includes("Approve"));

  await change(cy, dee);
  await slack.click(dee, await card(dee), "Approve");
  expect((await server.result(loop)).results).toMatchObject([{ accept: true, decided_by: dee.email }]);
  await Promise.all([bos, ...cards].map((one) => closed(one, "Approved")));
  expect((await server.record(loop)).history.map(({ type }) => type)).toEqual(["passed_on", "answered"]);
});

test.each([
  ["leaves", (slack, group, _, cy) => slack.changeGroup(group, { users: [cy] })],
  [
    "is deactivated",
    (slack, group, bo, cy) => {
      slack.changeUser(bo, { deleted: true });
      slack.changeGroup(group, { users: [bo, cy] });
    },
  ],
])("without any event, a reminder finds that the person on call %s", async (_, change) => {
  const world = await serveWithSlack({ timings: { ...timings, slackMemory: 100 } });
  const { server, slack, bo, cy, deploys, card, message } = world;
  const oncall = slack.addGroup({ handle: "oncall", users: [bo] });
  const loop = await server.create(
    requiring([{ name: "On call", from: ["@oncall"] }], { channel: deploys.id, remind_every: "1s" }),
  );
  const shared = await card(deploys);
  change(slack, oncall, bo, cy);
  expect(pings(await message(deploys, `still waiting for <@${cy.id}>`))).toEqual([cy.id]);
  await waitsFor(world, loop, cy);
  await slack.until(() => !textOf(shared).includes(bo.id));
  await slack.click(cy, shared, "Approve");
  expect((await server.result(loop)).requirements[0].approved_by).toEqual([cy.email]);
});

test("a second stage gets ten reminders of its own, and the first stage's series stops", async () => {
  const { server, slack, ana, bo, deploys } = await serveWithSlack({ timings });
  const require = [
    { name: "First", from: [ana.email] },
    { name: "Second", from: [bo.email], stage: 2 },
  ];
  const loop = await server.create(requiring(require, { channel: deploys.id, remind_every: "1s" }));
  const remindersOf = ({ id }) => remindersIn(slack, deploys).filter((one) => pings(one).includes(id));
  await slack.until(() => remindersOf(ana).length >= 2);
  await server.decide(loop, 0, true);
  await slack.until(() => remindersOf(bo).length >= 10, "ten reminders", { timeout: 60_000 });
  await server.result(await server.create({ participants: ["clock@example.com"], participant_timeout: "2s" }));
  // One of the first series may have been on its way, and names whoever is awaited when it is drawn.
  expect([10, 11]).toContain(remindersOf(bo).length);
});

test("an escalation that counts from its stage waits for it, across a kill", async () => {
  const { server, slack, ana, bo, cy, card } = await serveWithSlack({ timings });
  const escalation = { after: "2s", to: [cy.email], counting_from: " Stage" };
  const fields = (escalation) =>
    requiring([
      { name: "First", from: [ana.email] },
      { name: "Second", from: [bo.email], stage: 2, escalation },
    ]);
  expect(await server.tryCreate(fields({ ...escalation, counting_from: "start" }))).toMatchObject({
    status: 400,
    message: expect.stringMatching(/counting_from.*creation or stage/),
  });
  const loop = await server.create(fields(escalation));
  await server.result(await server.create({ participants: ["clock@example.com"], participant_timeout: "2s" }));
  const askedAt = Date.now();
  await server.decide(loop, 0, true);
  await server.kill();
  slack.dropSockets();
  await server.start();
  await slack.connected();

  expect(textOf(await card(bo))).toMatch(/Backups (from|may now answer)/);
  const backups = await card(cy);
  const posted = slack
    .calls("chat.postMessage")
    .findLast(({ args }) => [cy.id, backups.channel].includes(args.channel));
  expect(posted.at).toBeGreaterThanOrEqual(askedAt + 2000);
  await slack.click(cy, backups, "Approve");
  expect((await server.result(loop)).outcome).toBe("accepted");
  expect(JSON.stringify(await server.record(loop))).toContain(
    JSON.stringify({ after: 2000, to: [cy.email], counting_from: "stage" }),
  );
});

test("the caller and the requester hear that someone who is needed is away", async () => {
  const { server, slack, ana, bo, cy, card, message } = await serveWithSlack({ timings });
  slack.changeUser(bo, { status: { text: "Hiking &lt;!channel&gt; *far*", emoji: ":palm_tree:" } });
  const participants = [bo.email, cy.email];
  const spared = await server.create({ participants, required_approvals: 1 });
  await card(bo);
  const loop = await server.create({ participants, requester: ana.email });
  const quoted = `${bo.email} has the Slack status “Hiking <!channel> *far*”`;
  const warnings = [{ code: "approver_away", message: expect.stringContaining(quoted) }];
  expect(loop.warnings).toEqual(warnings);
  const notice = await message(ana, "may be away");
  expect(textOf(notice)).toContain(quoted);
  expect(pings(notice)).toEqual([]);
  expect((await server.status(loop)).warnings).toEqual(warnings);
  expect([spared.warnings, (await server.status(spared)).warnings]).toEqual([[], []]);

  await server.decide(loop, 0, true);
  expect((await server.status(loop)).warnings).toEqual([]);
  await slack.until(() => textOf(notice).includes("no longer needs"));
});

import { expect, test } from "vitest";
import { serveWithSlack } from "../support/setup.ts";
import { buttonsOf, pings, textOf } from "../support/slack/index.ts";

async function crowd() {
  const world = await serveWithSlack({ rateLimits: { speed: 30 } });
  return {
    ...world,
    people: Array.from({ length: 200 }, (_, index) => world.slack.addUser({ name: `person${index}` })),
  };
}

test("200 DM cards are posted, answered and closed under Slack's rate limits", async () => {
  const { server, slack, people, card } = await crowd();
  const loop = await server.create({ participants: people.map((person) => person.email) });
  for (const person of people) await slack.click(person, await card(person), "Approve");
  expect(await server.result(loop)).toMatchObject({
    status: "ACCEPTED",
    results: people.map(({ id }) => ({ slack_user_id: id })),
  });

  const isClosed = (one) => buttonsOf(one).length === 0 && textOf(one).includes("200 of 200 approved");
  await slack.until(() => slack.allMessages().every(isClosed), "every card closed", { timeout: 70_000 });
  expect(slack.allMessages()).toHaveLength(200);
  expect(slack.calls("chat.update").filter((call) => call.outcome === "ok").length).toBeLessThanOrEqual(400);
});

test("a shared card mentions a group of 200, and their clicks merge into few updates", async () => {
  const { server, slack, people, deploys, card, closed } = await crowd();
  slack.addGroup({ handle: "everybody", users: people });
  await server.create({ participants: ["@everybody"], channel: deploys.id, loop_description: "x".repeat(5000) });
  const shared = await card(deploys);
  expect(pings(shared).sort()).toEqual(people.map((person) => person.id).sort());
  const snapshot = structuredClone(shared);
  for (const person of people) await slack.click(person, snapshot, "Approve");
  await closed(shared, "200 of 200 approved");
  expect(shared.updates).toBeLessThan(100);
  expect(slack.calls("users.info").length).toBeLessThan(25);
});

test("Home stays within Slack's limits with 500 pending, and never moves another request's Approve under a click", async () => {
  const { server, slack, ana } = await serveWithSlack();
  const fields = (index) => ({
    loop_name: `Request ${index} ${"é".repeat(180)}`,
    loop_description: "長".repeat(4000),
    requester: ana.email,
    allow_self_approval: true,
  });
  for (let index = 0; index < 500; index++) await server.create(fields(index));
  await slack.openHome(ana);
  const home = await slack.until(() => slack.home(ana));
  expect(textOf(home)).toMatch(/Waiting for you \(500\)\nRequest 0 [\s\S]*More are waiting/);
  expect(textOf(home)).not.toContain("Request 9 ");
  const rowsOfButtons = () =>
    slack.home(ana).blocks.flatMap((block, at) => (buttonsOf({ blocks: [block] }).includes("Approve") ? [at] : []));
  const before = rowsOfButtons();
  for (const answered of [1, 2]) {
    await slack.click(ana, slack.home(ana), "Approve");
    await expect.poll(rowsOfButtons).toEqual(before.slice(answered));
  }
  await slack.click(ana, slack.home(ana), "Show the next ones");
  await slack.until(() => textOf(slack.home(ana)).includes("Request 9 "));
});

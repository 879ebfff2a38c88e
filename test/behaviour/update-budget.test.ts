import { expect, test } from "vitest";
import { serveWithSlack } from "../support/setup.ts";
import { textOf } from "../support/slack/index.ts";

const timings = { slackGap: 10, slackTally: 10 };
const updatesTo = (slack, { ts }) => slack.calls("chat.update").filter(({ args }) => args.ts === ts);

test("clicked cards change and close while chat.update is rate-limited", async () => {
  const { server, slack, ana, bo, deploys, card, closed } = await serveWithSlack({ timings });
  slack.fail("chat.update", { retryAfter: 600 }, { times: Infinity });
  const participants = [ana.email, bo.email];
  await server.create({ participants });
  await server.create({ participants, channel: deploys.id });
  const [anas, bos, shared] = [await card(ana), await card(bo), await card(deploys)];
  await slack.click(ana, anas, "Approve");
  await closed(anas, "You approved this");
  await slack.click(ana, shared, "Approve");
  await slack.until(() => textOf(shared).includes(`Approved: <@${ana.id}>`));
  for (const one of [bos, shared]) await slack.click(bo, one, "Approve");
  for (const one of [anas, bos, shared]) await closed(one, "2 of 2 approved");
});

test("a response URL that has expired or fails falls back to chat.update", async () => {
  const { server, slack, ana, bo, card, closed } = await serveWithSlack({ timings });
  await server.create({ participants: [ana.email, bo.email] });
  const [anas, bos] = [await card(ana), await card(bo)];
  await slack.click(ana, anas, "Approve");
  await closed(anas, "You approved this");
  await expect.poll(async () => (await server.metrics()).tasks_in_progress).toBe(0);
  const before = updatesTo(slack, anas).length;
  slack.skipTime(31 * 60_000);
  slack.fail("response_url", "reset", { times: 2 });
  await slack.click(bo, bos, "Approve");
  for (const one of [anas, bos]) await closed(one, "2 of 2 approved");
  expect(updatesTo(slack, anas).length).toBeGreaterThan(before);
  expect(server.output()).not.toContain("/respond/");
});

test("an update by response URL that lands late does not bring the buttons back for good", async () => {
  const { server, slack, ana, bo, deploys, card, closed } = await serveWithSlack({
    timings: { ...timings, slackCall: 1000 },
  });
  const loop = await server.create({ participants: [ana.email, bo.email], channel: deploys.id });
  const shared = await card(deploys);
  slack.fail("response_url", { stall: Infinity }, { when: (body) => body.replace_original });
  await slack.click(ana, shared, "Approve");
  await slack.until(() => slack.calls("response_url").some(({ args }) => args.replace_original));
  await server.decide(loop, 1, true);
  await closed(shared, "2 of 2 approved");
  slack.releaseStalls();
  await slack.until(() => slack.calls("response_url").every(({ outcome }) => outcome !== "pending"));
  await closed(shared, "2 of 2 approved");
});

test("once Slack has enforced its limit, tallies leave the rest of it to closing cards", async () => {
  // A process learns of the limit from its own refused call, and this Slack refuses only one.
  const { server, slack, card, closed } = await serveWithSlack({ timings, oneProcess: true });
  const people = Array.from({ length: 30 }, (_, index) => slack.addUser({ name: `person${index}` }));
  const emails = people.map(({ email }) => email);
  const [crowd, pair] = [
    await server.create({ participants: emails }),
    await server.create({ participants: emails.slice(0, 2), loop_name: "Pair" }),
  ];
  const crowdCards = await Promise.all(people.map((person) => card(person, "Deploy")));
  const [own, other] = [await card(people[0], "Pair"), await card(people[1], "Pair")];
  slack.fail("chat.update", { retryAfter: 1 });
  await server.cancel(crowd);
  for (const one of crowdCards) await closed(one, "Canceled");

  await server.decide(pair, 0, true);
  await closed(own, "You approved this");
  await server.status(pair, "?wait=300ms");
  await server.cancel(pair);
  await closed(other, "Canceled");
  expect(updatesTo(slack, other)).toHaveLength(1);
});

import { expect, test } from "vitest";
import { serveWithSlack } from "../support/setup.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";

const deliveries = async (server, loop) => (await server.status(loop)).participants.map((one) => one.delivery);
const IMPATIENT = { timings: { slackCall: 2500 } };
const SENT = { state: "sent", via: "slack", error: null };

test("passing faults are waited out, and Retry-After is honoured", async () => {
  const { server, slack, ana, card, closed } = await serveWithSlack();
  slack.fail("users.lookupByEmail", { status: 500 }, { times: 4 });
  slack.fail("chat.postMessage", { retryAfter: 2 });
  slack.fail("chat.update", { error: "service_unavailable" }, { times: 2 });
  const loop = await server.create();
  const anas = await card(ana);
  const [refused, sent] = slack.calls("chat.postMessage");
  expect(sent.at - refused.at).toBeGreaterThanOrEqual(1990);
  slack.fail("response_url", { status: 500 });
  await slack.click(ana, anas, "Approve");
  await closed(anas, "Approved");
  expect(await deliveries(server, loop)).toEqual([SENT]);
  expect(slack.allMessages()).toHaveLength(1);
});

test("a permanent fault stops, shows in that participant's delivery, and leaves the others and the links alone", async () => {
  const { server, slack, ana, bo, card } = await serveWithSlack();
  const gone = slack.addUser({ name: "gone", deleted: true });
  slack.fail(
    "chat.postMessage",
    { error: "cannot_dm_bot" },
    { times: Infinity, when: (args) => args.channel === bo.id },
  );
  const loop = await server.create({ participants: [ana.email, bo.email, "stranger@example.com", gone.email] });
  const failed = (error) => ({ state: "failed", via: "slack", error });
  await expect
    .poll(() => deliveries(server, loop))
    .toEqual([SENT, failed("cannot_dm_bot"), failed("users_not_found"), failed("users_not_found")]);

  const anas = await card(ana);
  for (const seat of [0, 1, 2]) await server.decide(loop, seat, true);
  expect((await server.decide(loop, 3, true)).status).toBe(403);
  await server.cancel(loop);
  await slack.until(() => textOf(anas).includes("Canceled"));
  expect(slack.calls("chat.postMessage").filter(({ args }) => args.channel === bo.id)).toHaveLength(1);
});

test("a post whose reply was lost leaves one card, in a DM, a channel and a thread", async () => {
  const { server, slack, ana, bo, deploys, closed } = await serveWithSlack();
  const { ts } = slack.say(bo, deploys, "Ready?");
  for (const fields of [{}, { channel: deploys.id }, { channel: deploys.id, thread_ts: ts }]) {
    const before = slack.allMessages().length;
    slack.fail("chat.postMessage", "lose-reply");
    const loop = await server.create(fields);
    await expect.poll(() => deliveries(server, loop)).toEqual([SENT]);
    const posted = slack.allMessages().filter((one) => buttonsOf(one).length > 0);
    await slack.click(ana, posted[0], "Approve");
    await closed(posted[0], "Approved");
    expect(slack.allMessages()).toHaveLength(before + 1);
  }
});

test("a lost post to someone who was deactivated meanwhile is repeated, and the first copy is then retired", async () => {
  const { server, slack, ana } = await serveWithSlack(IMPATIENT);
  const thenDeactivate = () => {
    slack.changeUser(ana, { deleted: true });
    return true;
  };
  slack.fail("chat.postMessage", "lose-reply", { when: thenDeactivate });
  const loop = await server.create();
  await slack.until(() => slack.messages(ana).length === 2);
  // Slack takes a post for a deactivated account, but will not name its DM, so there was nowhere to look.
  expect(slack.calls("conversations.open").map(({ outcome }) => outcome)).toEqual(["user_disabled"]);
  await server.cancel(loop);
  const kinds = () => slack.messages(ana).map((one) => /duplicate|Canceled/.exec(textOf(one))?.[0]);
  await expect.poll(kinds).toEqual(["duplicate", "Canceled"]);
});

test("posts that land long after they were given up on are retired, even while their loop is closing", async () => {
  const { server, slack } = await serveWithSlack(IMPATIENT);
  // As many as may be updated at once, so that closing them takes every place in that queue.
  const people = Array.from({ length: 8 }, (_, index) => slack.addUser({ name: `person${index}` }));
  slack.fail("chat.postMessage", { stall: Infinity }, { times: 8 });
  const loop = await server.create({ participants: people.map((person) => person.email) });
  await slack.until(() => slack.allMessages().length === 8);
  slack.releaseStalls();

  slack.fail("conversations.history", { stall: 1000 }, { times: 8 });
  const searches = slack.calls("conversations.history").length;
  await slack.until(() => slack.calls("conversations.history").length >= searches + 8);
  await server.cancel(loop);
  const kinds = () =>
    people.map((person) => slack.messages(person).map((one) => /duplicate|Canceled/.exec(textOf(one))?.[0]));
  await expect.poll(kinds).toEqual(people.map(() => ["Canceled", "duplicate"]));
});

test("an update that lands long after it was given up on does not bring the buttons back for good", async () => {
  const { server, slack, ana, bo, deploys, card, closed } = await serveWithSlack(IMPATIENT);
  const loop = await server.create({ participants: [ana.email, bo.email], channel: deploys.id });
  const shared = await card(deploys);
  slack.fail("chat.update", { stall: Infinity });
  await server.decide(loop, 0, true);
  await slack.until(() => slack.calls("chat.update").length === 1);
  await server.decide(loop, 1, true);
  await closed(shared, "2 of 2 approved");
  slack.releaseStalls();
  await slack.until(() => buttonsOf(shared).length > 0);
  await closed(shared, "2 of 2 approved");
});

test("where the history cannot be read, a click on the extra card counts and retires it", async () => {
  const { server, slack, ana, closed } = await serveWithSlack();
  const unjoined = slack.addChannel({ name: "unjoined", botIsMember: false });
  slack.fail("chat.postMessage", "lose-reply");
  const loop = await server.create({ channel: unjoined.id });
  await expect.poll(() => deliveries(server, loop)).toEqual([SENT]);
  const [extra, kept] = slack.messages(unjoined);
  await slack.click(ana, extra, "Approve");
  await closed(extra, "duplicate");
  await closed(kept, "Approved");
});

test("a card whose closing was refused for a revoked token closes once the token works again", async () => {
  const { server, slack, ana, card, closed } = await serveWithSlack();
  const loop = await server.create();
  const anas = await card(ana);
  slack.fail("chat.update", { error: "token_revoked" }, { times: 2 });
  await server.cancel(loop);
  await closed(anas, "Canceled");
});

test("a card that a bad token kept back shows as failed, and is posted after the next start", async () => {
  const { server, slack, ana, card } = await serveWithSlack();
  slack.fail("chat.postMessage", { error: "token_revoked" });
  const loop = await server.create();
  await expect
    .poll(() => deliveries(server, loop))
    .toEqual([{ state: "failed", via: "slack", error: "token_revoked" }]);
  expect(slack.calls("chat.postMessage")).toHaveLength(1);
  await server.restartAll();
  await card(ana);
});

test("clicks work again after the socket drops, even if Slack refuses it at first", async () => {
  const { server, slack, ana, card } = await serveWithSlack();
  const loop = await server.create();
  const anas = await card(ana);
  slack.fail("apps.connections.open", "reset");
  slack.fail("apps.connections.open", { error: "invalid_auth" });
  slack.dropSockets();
  await slack.connected();
  await slack.click(ana, anas, "Approve");
  expect((await server.result(loop)).status).toBe("ACCEPTED");
});

import { expect, test } from "vitest";
import { serveWithSlack } from "../support/setup.ts";

test("DM cards that stood in for a channel's still close once the channel has its own", async () => {
  const { server, slack, ana, bo, deploys, card, closed } = await serveWithSlack();
  slack.fail("conversations.list", { error: "missing_scope" }, { times: Infinity });
  await server.create({ participants: [ana.email, bo.email], channel: "#deploys" });
  const [anas, bos] = [await card(ana), await card(bo)];
  slack.heal();
  await server.restartAll();
  await slack.connected();
  const shared = await card(deploys);
  await slack.click(ana, anas, "Approve");
  await slack.click(bo, shared, "Approve");
  for (const one of [shared, anas, bos]) await closed(one, "Approved");
  expect(slack.allMessages()).toHaveLength(3);
});

test("the requester hears the outcome once a revoked token is replaced", async () => {
  const { server, slack, ana, bo, card, message } = await serveWithSlack();
  const loop = await server.create({ requester: bo.email });
  await card(ana);
  slack.fail("chat.postMessage", { error: "token_revoked" }, { times: Infinity });
  await server.decide(loop, 0, false);
  await slack.until(() => slack.calls("chat.postMessage").some(({ args }) => args.channel === bo.id));
  slack.heal();
  await server.restartAll();
  await message(bo, /rejected/i);
  expect(slack.messages(bo)).toHaveLength(1);
});

test("a card whose reply was lost closes, although the token was bad when it was looked for", async () => {
  const { server, slack, ana, card, closed } = await serveWithSlack();
  slack.fail("chat.postMessage", "lose-reply");
  for (const method of ["conversations.open", "chat.postMessage"])
    slack.fail(method, { error: "token_revoked" }, { times: Infinity });
  const loop = await server.create();
  const anas = await card(ana);
  await slack.until(() => slack.calls("conversations.open").length > 0);
  await server.cancel(loop);
  slack.heal();
  await closed(anas, "Canceled");
  expect(slack.allMessages()).toHaveLength(1);
});

test("a channel's card that waited for a good token brings no DMs with it", async () => {
  const { server, slack, ana, deploys, card, closed } = await serveWithSlack();
  slack.fail("chat.postMessage", { error: "token_revoked" }, { times: Infinity });
  const loop = await server.create({ participants: [ana.id], channel: deploys.id });
  await slack.until(() => slack.calls("chat.postMessage").some(({ args }) => args.channel === ana.id));
  await expect.poll(async () => (await server.status(loop)).participants[0].delivery.state).toBe("failed");
  slack.heal();
  await server.restartAll();
  const shared = await card(deploys);
  await server.decide(loop, 0, true);
  await closed(shared, "Approved");
  expect(slack.messages(ana)).toEqual([]);
});

import { expect, test } from "vitest";
import { clockAt } from "../support/loopgate.ts";
import { serveWithSlack } from "../support/setup.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf, pings, textOf } from "../support/slack/index.ts";
import { hasRemoteEngine } from "../support/stores.ts";

const sharedSlack = shareServerWithSlack();

const remindersIn = (slack, place) => slack.messages(place).filter((one) => textOf(one).includes("Reminder:"));

/** Waits out a loop's whole life, which is how these tests know that a reminder would have been due by now. */
const letTimePass = async (server, participant_timeout) =>
  server.result(await server.create({ participants: ["clock@example.com"], participant_timeout }));

test("reminders reach only those who have not answered, and stop when the loop ends", async () => {
  const { server, slack, ana, bo, cy, deploys, card, closed } = await serveWithSlack({ timings: { slackGap: 10 } });
  const direct = await server.create({ participants: [ana.email, bo.email], remind_every: "2s" });
  await server.decide(direct, 0, true);
  const shared = await server.create({ participants: [ana.email, cy.email], remind_every: "2s", channel: deploys.id });
  await server.decide(shared, 0, true);
  // The two loops keep their own time, so one may be a round ahead.
  const counts = () => [bo, deploys].map((place) => remindersIn(slack, place).length);
  async function nextRound() {
    const before = counts();
    await slack.until(() => counts().every((count, index) => count > before[index]));
  }
  // On a busy machine, a round may have begun before the answers came.
  await nextRound();
  const [anas, [, early]] = [remindersIn(slack, ana), counts()];
  await nextRound();
  expect(remindersIn(slack, ana)).toEqual(anas);
  const later = remindersIn(slack, deploys).slice(early);
  expect(later.map(pings)).toEqual(later.map(() => [cy.id]));
  const [bos, channels] = [await card(bo), await card(deploys)];
  expect(remindersIn(slack, deploys)[0].thread_ts).toBe(channels.ts);

  await Promise.all([server.decide(direct, 1, true), server.cancel(shared)]);
  await Promise.all([closed(bos, "Approved"), closed(channels, "Canceled")]);
  const atEnd = counts();
  await letTimePass(server, "3s");
  expect(counts()).toEqual(atEnd);
});

test("reminders survive a restart, do not come as a burst after it, and stop at ten", async () => {
  const { server, slack, ana } = await serveWithSlack();
  await server.create({ remind_every: "1s" });
  await slack.until(() => remindersIn(slack, ana).length === 1);
  await server.kill();
  const downUntil = Date.now() + 4000;
  // A remote engine's clock cannot be moved.
  if (hasRemoteEngine) await slack.until(() => Date.now() > downUntil);
  await server.start(hasRemoteEngine ? {} : clockAt(downUntil));

  await slack.until(() => remindersIn(slack, ana).length === 10, "ten reminders", { timeout: 60_000 });
  const times = slack
    .calls("chat.postMessage")
    .slice(2)
    .map((call) => call.at);
  for (const [index, time] of times.slice(1).entries()) expect(time - times[index]).toBeGreaterThanOrEqual(990);
  await letTimePass(server, "2s");
  expect(remindersIn(slack, ana)).toHaveLength(10);
});

test("after a restart, escalation lets each backup answer once in a silent participant's place", async () => {
  const { server, slack, ana, bo, cy, dee, card, closed, told } = await serveWithSlack();
  const loop = await server.create({
    participants: [ana.email, bo.email],
    escalation: { after: "2s", to: [cy.email, dee.email] },
  });
  const anas = await card(ana);
  const stale = structuredClone(anas);
  await server.kill();
  slack.dropSockets();
  await server.start();
  await slack.connected();

  const cys = structuredClone(await card(cy));
  expect(textOf(cys)).toContain("You are a backup");
  await Promise.all(Array.from({ length: 5 }, () => slack.click(cy, cys, "Approve")));
  expect(await server.status(loop, "?wait=200ms")).toMatchObject({
    status: "PENDING",
    participants: [{ email: ana.email, decided_by: cy.email }, { accept: null }],
  });
  await closed(anas, `<@${cy.id}> answered in your place`);
  await slack.click(ana, stale, "Reject");
  await told(ana, "answered in your place");

  await slack.click(bo, await card(bo), "Approve");
  expect((await server.result(loop)).message).toBe("accepted by cy@example.com, bo@example.com (2 of 2 approved)");
  await slack.until(
    () => slack.messages(dee).length === 1 && slack.allMessages().every((one) => buttonsOf(one).length === 0),
  );
});

test("a shared card names its requester, and its backups once they may answer", async () => {
  const { server, slack, bo, cy, deploys, card } = await sharedSlack();
  await server.create({ channel: deploys.id, requester: bo.email, escalation: { after: "1s", to: [cy.email] } });
  const shared = await card(deploys);
  expect(textOf(shared)).toContain(`Asked by <@${bo.id}> through ci`);
  await slack.until(() => textOf(shared).includes(`Backups may now answer: <@${cy.id}>`));
});

test("a backup cannot answer early", async () => {
  const { server, slack, cy, deploys, card, told } = await sharedSlack();
  await server.create({ channel: deploys.id, escalation: { after: "5m", to: [cy.email] } });
  await slack.click(cy, await card(deploys), "Approve");
  await told(cy, "not been escalated yet");
});

test("a backup never hears of a loop that ended first", async () => {
  const { server, slack, ana, cy } = await serveWithSlack();
  // A remote engine's clock cannot be moved.
  const escalation = { after: hasRemoteEngine ? "5s" : "5m", to: [cy.email] };
  await server.decide(await server.create({ participants: [ana.email], escalation }), 0, true);
  if (!hasRemoteEngine) {
    await server.kill("SIGTERM");
    await server.start(clockAt(Date.now() + 10 * 60_000));
  }
  await letTimePass(server, hasRemoteEngine ? "6s" : "1s");
  expect(slack.messages(cy)).toEqual([]);
});

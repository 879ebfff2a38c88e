import { describe, expect, test } from "vitest";
import { ACK_BUDGET } from "../../src/slack/handlers/context.js";
import { clockAt } from "../support/loopgate.ts";
import { serveWithSlack } from "../support/setup.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";
import { hasRemoteEngine } from "../support/stores.ts";

const both = ["ana@example.com", "bo@example.com"];

/** An ack says that the answer is stored, unless the server ran out of time and acked first. */
async function untilStored(server, loop, seat, click) {
  if ((await click).ms < ACK_BUDGET) return;
  await expect.poll(async () => (await server.status(loop)).participants[seat].accept).toBe(true);
}

describe.each(["socket", "http"])("over %s", (mode) => {
  test("a click accepts, a click rejects, and silence times out with nobody polling", async () => {
    const { server, slack, ana, bo, cy, card, closed } = await serveWithSlack({ mode });

    const accepted = await server.create();
    const anas = await card(ana);
    expect(buttonsOf(anas)).toEqual(["Approve", "Reject", "Comment…"]);
    expect(textOf(anas)).toMatch(/Deploy 1\.4[\s\S]*Asked by ci \(a program\)[\s\S]*Answer by[\s\S]*new billing page/);
    expect(await slack.click(ana, anas, "Approve")).toMatchObject({ acked: true });
    expect(await server.result(accepted)).toMatchObject({
      status: "ACCEPTED",
      outcome: "accepted",
      message: "all participants accepted",
      results: [{ email: ana.email, slack_user_id: ana.id, accept: true, decided_by: ana.email, via: "slack" }],
    });
    await closed(anas, `Approved by <@${ana.id}>`);

    const rejected = await server.create({ participants: [bo.email] });
    const bos = await card(bo);
    await slack.click(bo, bos, "Reject");
    expect(await server.result(rejected)).toMatchObject({
      status: "REJECTED",
      outcome: "rejected",
      message: "participant rejected",
    });
    await closed(bos, `Rejected by <@${bo.id}>`);

    const ignored = await server.create({ participants: [cy.email], participant_timeout: "3s" });
    await closed(await slack.until(() => slack.messages(cy)[0]), "Timed out");
    expect(await server.result(ignored)).toMatchObject({
      status: "REJECTED",
      outcome: "timed_out",
      results: [{ accept: null }],
    });
  });

  test("kill -9 between any two steps loses nothing, reposts nothing, and the old buttons work", async () => {
    const { server, slack, ana, bo, card, closed } = await serveWithSlack({ mode });
    const restart = async () => {
      await server.kill();
      slack.dropSockets();
      await server.start();
      if (mode === "socket") await slack.connected();
    };

    const loop = await server.create({ participants: both });
    await restart();
    const cards = [await card(ana), await card(bo)];
    await restart();
    await untilStored(server, loop, 0, slack.click(ana, cards[0], "Approve"));
    await restart();
    expect((await server.status(loop)).participants.map((one) => one.accept)).toEqual([true, null]);
    await untilStored(server, loop, 1, slack.click(bo, cards[1], "Approve"));
    await restart();

    expect(await server.result(loop)).toMatchObject({ status: "ACCEPTED" });
    for (const one of cards) await closed(one, "2 of 2 approved");
    expect(slack.allMessages()).toHaveLength(2);
  });
});

test("a deadline that passes while the server is dead ends the loop and keeps the answer before it", async () => {
  const { server, slack, ana, bo, card, closed } = await serveWithSlack();
  // A remote engine's clock cannot be moved, so there the deadline is waited out.
  const loop = await server.create({ participants: both, participant_timeout: hasRemoteEngine ? "5s" : "1m" });
  const cards = [await card(ana), await card(bo)];
  await untilStored(server, loop, 0, slack.click(ana, cards[0], "Approve"));
  const deadline = Date.parse((await server.status(loop)).deadline);
  await server.kill();
  if (hasRemoteEngine) await slack.until(() => Date.now() > deadline);
  await server.start(hasRemoteEngine ? {} : clockAt(deadline + 1));

  for (const one of cards) await closed(one, /Timed out · 1 of 2 approved/);
  const { status, data } = await server.request("GET", `/v1/loop/result/${loop.loop_id}`);
  expect(status).toBe(200);
  expect(data.result).toMatchObject({
    outcome: "timed_out",
    message: "timed out waiting for bo@example.com (1 of 2 approved)",
    results: [{ accept: true }, { accept: null }],
  });
});

test("with Slack stalled, creates, link decisions and results go through, and the cards catch up", async () => {
  const { server, slack, ana, bo, card, message } = await serveWithSlack();
  slack.fail("*", { stall: Infinity }, { times: Infinity });

  const ended = await server.create({ participants: [ana.email] });
  const waiting = await server.create({ participants: [bo.id] });
  await fetch(ended.participants[0].accept_link);
  expect(await server.result(ended)).toMatchObject({ status: "ACCEPTED", results: [{ via: "link" }] });
  expect((await server.status(waiting)).participants[0].delivery.state).toBe("pending");
  expect(slack.allMessages()).toEqual([]);

  slack.heal();
  slack.releaseStalls();
  expect(buttonsOf(await message(ana, "Approved"))).toEqual([]);
  await slack.click(bo, await card(bo), "Approve");
  expect(await server.result(waiting)).toMatchObject({ status: "ACCEPTED" });
});

test("two loops with one name in one channel release only their own waiters", async () => {
  const { server, slack, ana, deploys, card } = await serveWithSlack();
  const first = await server.create({ channel: deploys.id });
  await card(deploys);
  const second = await server.create({ channel: deploys.id });
  await slack.click(ana, await slack.until(() => slack.messages(deploys)[1]), "Approve");

  expect(await server.result(second)).toMatchObject({ status: "ACCEPTED" });
  expect(await server.status(first)).toMatchObject({ status: "PENDING", participants: [{ accept: null }] });
});

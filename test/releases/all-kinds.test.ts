// The cases share one server and each finishes its own loops. The last one checks what they all left behind.

import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { afterAll, expect, test, vi } from "vitest";
import { AGENT_KEY } from "../support/loopgate.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";
import { readRecording } from "./open.ts";
import { reopen } from "./reopen.ts";
import { titleFirst } from "./title-first.ts";

const NAME = "v1-all-kinds";

const webhooks = {};
const hooks = createServer(async (request, response) => {
  webhooks[request.url] = { id: request.headers["webhook-id"], body: await json(request) };
  response.end();
});
// The port is part of the stored callback URLs, so another run of this file may have to finish first.
await vi.waitFor(() => once(hooks.listen(readRecording(NAME).hookPort, "127.0.0.1"), "listening"), 60_000);

const world = await reopen(NAME, { WEBHOOK_ALLOW_HOSTS: "127.0.0.1" });
const { recording, slack, server, loop, oldCard, shown, restoreModal } = world;
const [ana, bo, cy, dee, eve] = world.users;
const [deploys, flaky, closed] = recording.channels;
afterAll(async () => {
  await world.close();
  hooks.close();
});

const result = (title) => server.result(loop(title));
const click = (user, title, label = "Approve") => slack.click(user, oldCard(title, user) ?? oldCard(title), label);
const answers = async (title) => (await server.status(loop(title))).participants.map(({ accept }) => accept);
const expectOutcome = async (title, outcome) => expect((await result(title)).outcome).toBe(outcome);
const expectAcceptedBy = async (title, ...people) =>
  expect(await result(title)).toMatchObject({
    outcome: "accepted",
    results: people.map((person) => ({ decided_by: person?.email ?? null })),
  });

test("every loop is listed, and a repeated create returns it", async () => {
  expect((await server.list()).map((one) => one.loop_name).sort()).toEqual(Object.keys(recording.loops).sort());
  await world.repeatCreates();
});

test.for(Object.keys(recording.results))("the result of the ended loop '%s' reads word for word", async (title) => {
  expect(await result(title)).toMatchObject(recording.results[title]);
});

test("a loop that was decided but had not ended ends", () => expectAcceptedBy("decided", ana));

test("an interrupted wrap-up closes the card, and does not tell the requester twice", async () => {
  const about = () => slack.allMessages().filter(({ text }) => text.endsWith(": closing"));
  await slack.until(() => about().every(({ text }) => text === "Approved: closing"));
  expect(about().map(buttonsOf)).toEqual([[], []]);
});

test.for(["busy", "silent"])("the webhook for a %s receiver arrives under its old id", async (title) => {
  await expect
    .poll(() => webhooks[`/${title}`])
    .toMatchObject({ id: recording.webhookIds[`/${title}`], body: { data: { result: recording.results[title] } } });
});

test("an interrupted redraw shows the answer", async () => {
  await shown(oldCard("answering", ana).channel, /^answering\n[\s\S]*You approved/);
  await click(bo, "answering");
  await expectAcceptedBy("answering", ana, bo);
});

test("an interrupted reminder goes out", async () => {
  await shown(oldCard("reminding").channel, /Reminder[\s\S]*\nreminding/);
  await click(bo, "reminding");
  await expectAcceptedBy("reminding", bo);
});

test("a sleeping reminder and escalation wake, and an interrupted escalation goes on", async () => {
  await shown(oldCard("sleeping").channel, /Reminder[\s\S]*\nsleeping/);
  for (const title of ["sleeping", "escalating"]) {
    await slack.click(dee, await shown(dee, `^${title}\n`), "Approve");
    await expectAcceptedBy(title, dee);
  }
});

test("a card that a bad token blocked is posted", async () => {
  await slack.click(eve, await shown(eve, /^blocked/), "Approve");
  await expectAcceptedBy("blocked", eve);
});

test("a post of unknown fate is found, and not repeated", async () => {
  await expect.poll(async () => (await server.status(loop("unsure"))).channel_delivery.state).toBe("sent");
  await click(ana, "unsure");
  await expectAcceptedBy("unsure", ana);
  expect(slack.messages(flaky)).toHaveLength(1);
});

test("Try again posts in a channel that had refused the card", async () => {
  slack.changeChannel(closed, { botIsMember: true });
  await click(cy, "refused", "Try again");
  await slack.click(ana, await shown(closed, /^refused/), "Approve");
  await expectAcceptedBy("refused", ana);
});

test("an old choice button picks its option", async () => {
  await click(ana, "choices", "Everywhere");
  expect(await result("choices")).toMatchObject({ outcome: "accepted", choice: "Everywhere" });
});

test("Show all opens the whole text", async () => {
  await click(ana, "long", /^Show all/);
  expect(textOf(await slack.until(() => slack.modal(ana)))).toContain(loop("long").loop_description);
  await slack.closeModal(ana);
  await click(ana, "long");
  await expectAcceptedBy("long", ana);
});

test("markdown is still drawn as rich text", async () => {
  await click(ana, "markdown");
  expect(textOf(await shown(oldCard("markdown").channel, /^markdown\n.*Approved/))).toContain("Ship all of:");
});

test("a card in a thread closes there", async () => {
  await click(ana, "thread");
  expect((await shown(deploys, /^thread\n.*Approved/)).thread_ts).toBe(recording.loops.thread.request.thread_ts);
});

test("a quorum keeps its answers and its veto rule", async () => {
  // A loop of this release lets nobody replace an approval.
  await slack.click(ana, oldCard("veto", bo), "Reject");
  await slack.until(() => slack.ephemerals(ana).some((reply) => /already approved/.test(textOf(reply))));
  expect(await answers("veto")).toEqual([true, null, null]);
  await click(bo, "veto", "Reject");
  await expectOutcome("veto", "rejected");
  expect(await answers("veto")).toEqual([true, false, null]);
  for (const user of [bo, cy]) await click(user, "quorum");
  await expectOutcome("quorum", "accepted");
  expect(await answers("quorum")).toEqual([false, true, true]);
});

test("the requester is still barred", async () => {
  await click(ana, "barred");
  expect((await server.decide(loop("barred"), 0, true)).status).toBe(403);
  await click(bo, "barred");
  await expectAcceptedBy("barred", null, bo);
});

test("an open review counts an earlier reviewer once", async () => {
  for (const user of [ana, bo]) await click(user, "review");
  await expectAcceptedBy("review", ana, bo);
});

test("people asked through user groups answer, as participant and as backup", async () => {
  for (const user of [ana, cy]) await click(user, "groups");
  await expectAcceptedBy("groups", ana, cy);
});

test("a backup's answer stands, and counts once", async () => {
  // The backup's own card has lost its buttons, but any card of the loop carries the same values.
  await slack.click(dee, oldCard("replaced", bo), "Approve");
  expect(await answers("replaced")).toEqual([true, null]);
  await click(bo, "replaced");
  await expectAcceptedBy("replaced", dee, bo);
});

test("the Cancel button on a command's receipt cancels", async () => {
  await slack.click(eve, recording.receipt, "Cancel");
  await expectOutcome("command", "canceled");
});

test("an agent key still owns its loops, and no others", async () => {
  const asAgent = { key: AGENT_KEY };
  expect((await server.list("", asAgent)).map((one) => one.loop_name).sort()).toEqual(["agent", "withdrawn"]);
  await server.cancel(loop("withdrawn"), undefined, asAgent);
  await expectOutcome("withdrawn", "canceled");
  await click(ana, "agent");
  await expectAcceptedBy("agent", ana);
});

test("a loop made without Slack or mail ends by its old link", async () => {
  const { pathname, search } = new URL(loop("bare").participants[1].accept_link);
  await server.request("GET", pathname + search, { key: null });
  await expectAcceptedBy("bare", ...loop("bare").participants);
});

test("the link in an old letter opens a page that decides", async () => {
  expect((await server.request("GET", recording.link, { key: null })).text).toContain("mailed");
  const headers = { "content-type": "application/x-www-form-urlencoded" };
  await server.request("POST", recording.link, { key: null, headers, body: "accept=true" });
  expect(await result("mailed")).toMatchObject({ outcome: "accepted", results: [{ via: "link" }] });
});

test.for([
  ["reason", bo, { Reason: "Not yet" }, { outcome: "rejected", results: [{ comment: "Not yet" }] }],
  ["comment", bo, { Decision: "Approve", Comment: "Go" }, { outcome: "accepted", results: [{ comment: "Go" }] }],
  ["editable", ana, { Text: "Ship less." }, { outcome: "accepted", edited_description: "Ship less." }],
])("the '%s' modal, opened before the upgrade, decides", async ([title, user, entries, expected]) => {
  await restoreModal(user, title);
  await slack.submit(user, entries);
  expect(await result(title)).toMatchObject(expected);
});

test("a request form opened before the upgrade makes a loop", async () => {
  await restoreModal(eve, "request");
  await slack.submit(eve, { Title: "form" });
  expect(slack.modal(eve).errors.participants).toContain("Who decides?");
  await slack.submit(eve, { Title: "form", Approvers: [ana] });
  await slack.click(ana, await shown(deploys, /^form\n/), "Approve");
  expect(textOf(await shown(eve, /form\nYour request has ended/))).toMatch(/Approved/);
});

test("in the end no loop is open, every card is closed, and none was posted twice", async () => {
  await expect.poll(() => server.list("?status=PENDING")).toEqual([]);
  const withButtons = () => slack.allMessages().filter((card) => buttonsOf(card).some((label) => label !== "Show all"));
  await expect.poll(() => withButtons().map(textOf)).toEqual([]);
  const titleOf = (card) => titleFirst(card).split("\n")[0];
  const fresh = slack.allMessages().filter(({ ts }) => !recording.cards.some((old) => old.ts === ts));
  const titles = fresh.map(titleOf).filter((title) => title in recording.loops);
  expect(titles.sort()).toEqual(["blocked", "escalating", "refused", "sleeping"]);
  expect(slack.violations).toEqual([]);
});

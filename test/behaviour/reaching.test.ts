import { expect, test } from "vitest";
import { startMailServer } from "../support/mail.ts";
import { serveWithSlack } from "../support/setup.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";

const sharedWithSlack = shareServerWithSlack();
const quick = { timings: { slackGap: 10 } };
const states = async (server, loop) => (await server.status(loop)).participants.map(({ delivery }) => delivery.state);

test("an approver outside the channel gets a DM, and `delivery` waits for it", async () => {
  const { server, slack, ana, bo, card, closed } = await serveWithSlack(quick);
  const channel = slack.addChannel({ name: "อนุมัติ", members: [bo] });
  slack.fail("chat.postMessage", { stall: Infinity }, { when: (args) => args.channel === ana.id });
  const loop = await server.create({ participants: [ana.email, bo.email], channel: "#อนุมัติ" });
  // Only a call that has arrived can be released.
  await slack.until(() => slack.calls("chat.postMessage").some(({ args }) => args.channel === ana.id));
  await expect.poll(() => states(server, loop)).toEqual(["pending", "sent"]);
  slack.releaseStalls();
  const anas = await card(ana);
  await expect.poll(() => states(server, loop)).toEqual(["sent", "sent"]);
  await slack.click(ana, anas, "Approve");
  await slack.click(bo, await card(channel), "Approve");
  await closed(anas, "2 of 2 approved");
  expect(slack.messages(bo)).toEqual([]);
  expect((await server.result(loop)).results.map(({ delivery }) => delivery.state)).toEqual(["sent", "sent"]);

  slack.fail("conversations.members", { error: "missing_scope" });
  await server.create({ participants: [bo.email], channel: "#deploys" });
  await card(bo);
});

test("when a channel is archived, those still awaited get DMs: at an answer, a reminder or Slack's word", async () => {
  const { server, slack, ana, bo, cy, dee, card } = await serveWithSlack(quick);
  async function archived(name, fields) {
    const channel = slack.addChannel({ name });
    const loop = await server.create({ loop_name: name, channel: channel.id, ...fields });
    await expect.poll(async () => (await server.status(loop)).channel_delivery.state).toBe("sent");
    slack.changeChannel(channel, { archived: true });
    return { loop, channel };
  }
  const { loop } = await archived("answered", { participants: [ana.email, bo.email] });
  await server.decide(loop, 0, true);
  await card(bo, "answered");
  expect((await server.status(loop)).channel_delivery).toMatchObject({ state: "failed", error: "is_archived" });

  await archived("reminded", { participants: [cy.email], remind_every: "1s" });
  await card(cy, "reminded");

  const { channel } = await archived("announced", { participants: [dee.email] });
  await slack.emit({ type: "channel_archive", channel: channel.id, user: ana.id });
  await card(dee, "announced");
  expect(slack.messages(ana)).toEqual([]);
});

test("a deleted card is posted again before its reminder, but not once the loop has ended", async () => {
  const { server, slack, ana, bo, deploys, card, message } = await sharedWithSlack();
  for (const [place, fields] of [
    [ana, {}],
    [deploys, { channel: deploys.id }],
  ]) {
    const loop = await server.create({ remind_every: "1500ms", requester: bo.email, ...fields });
    slack.deleteMessage(await card(place));
    const reminder = await message(place, "Reminder:");
    const again = await card(place);
    expect(reminder.thread_ts).toBe(again.ts);
    slack.deleteMessage(again);
    await server.cancel(loop);
    await expect.poll(async () => (await server.metrics()).tasks_in_progress).toBe(0);
    expect(slack.messages(place).filter((one) => !textOf(one).includes("Reminder:"))).toEqual([]);
  }
});

test("when too few can be reached, the requester and the status say who and why", async () => {
  const { server, slack, ana, cy, card, message } = await sharedWithSlack();
  const fields = { participants: [ana.email, "out@example.com"], requester: cy.email };
  const enough = await server.create({ ...fields, required_approvals: 1 });
  await expect.poll(() => states(server, enough)).toEqual(["sent", "failed"]);
  expect((await server.status(enough)).warnings).toEqual([]);

  const loop = await server.create({ ...fields, loop_name: "Both" });
  const notice = await message(cy, /Too few[\s\S]*Both[\s\S]*out@example.com \(users_not_found/);
  expect((await server.status(loop)).warnings).toEqual([
    { code: "nobody_reachable", message: expect.stringContaining("out@example.com (users_not_found") },
  ]);
  await card(ana, "Both");
  await slack.click(cy, notice, "Cancel");
  await slack.until(() => buttonsOf(notice).length === 0);
});

test("mail reaches someone who never signed in, and a requester outside Slack; an app's user may answer", async () => {
  const mail = await startMailServer((address) => (address.startsWith("gone") ? 550 : undefined));
  const { server, slack, cy, card } = await serveWithSlack({ env: mail.env });
  const [byId, byEmail] = ["new1", "new2"].map((name) => slack.addUser({ name, invited: true }));
  const keen = slack.addUser({ name: "keen", appUser: true });
  // An email beside the id makes the create wait for Slack. Without one it may go ahead, and never learn the address.
  await server.create({ participants: [byId.id], requester: cy.email });
  await server.create({ participants: [byEmail.email], channel: "#deploys" });
  await server.create({ participants: ["gone@example.com"], requester: "asker@example.com" });
  await expect.poll(() => mail.letters).toHaveLength(3);
  for (const { email } of [byId, byEmail]) expect(mail.to(email)[0].subject).toMatch(/^Approval needed/);
  const [{ text, html }] = mail.to("asker@example.com");
  for (const part of [text, html]) expect(part).toMatch(/Deploy 1\.4.*gone@example\.com \(SMTP 550\)/s);

  const loop = await server.create({ participants: [keen.id] });
  await slack.click(keen, await card(keen), "Approve");
  expect((await server.result(loop)).status).toBe("ACCEPTED");
});

test("what an operator can mend is caught up with, and a plan without user groups is named", async () => {
  const { server, slack, ana, bo, card, closed } = await serveWithSlack();
  slack.fail("chat.postMessage", { error: "accesslimited" }, { when: (args) => args.channel === ana.id });
  slack.fail("chat.postMessage", { error: "messages_tab_disabled" }, { when: (args) => args.channel === bo.id });
  const loop = await server.create({ participants: [ana.email, bo.email] });
  await expect.poll(() => states(server, loop)).toEqual(["failed", "failed"]);
  await server.restartAll();
  const cards = [await card(ana), await card(bo)];
  slack.fail("chat.update", { error: "accesslimited" }, { times: 2 });
  await server.cancel(loop);
  for (const one of cards) await closed(one, "Canceled");

  slack.fail("usergroups.list", { error: "plan_upgrade_required" });
  expect(await server.tryCreate({ participants: ["@oncall"] })).toMatchObject({
    status: 400,
    message: expect.stringContaining("free plan"),
  });
});

test("the refusal of a click in a thread is shown in that thread", async () => {
  const { server, slack, bo, deploys, card, told } = await sharedWithSlack();
  const { ts } = slack.say(bo, deploys, "Ready?");
  await server.create({ channel: deploys.id, thread_ts: ts });
  await slack.click(bo, await card(deploys), "Approve");
  expect((await told(bo, "not an approver")).thread_ts).toBe(ts);
});

test("a second try that fails leaves the requester the button to try again", async () => {
  const { server, slack, cy, message, told } = await sharedWithSlack();
  const secret = slack.addChannel({ name: "secret", private: true, botIsMember: false });
  await server.create({ participants: undefined, channel: secret.id, requester: cy.id });
  const trouble = await message(cy, "Nobody can answer it yet");
  await slack.click(cy, trouble, "Try again");
  await told(cy, "still cannot post");
  expect(buttonsOf(trouble)).toContain("Try again");
});

test("Home pages through everything that waits, without an answer", async () => {
  const { server, slack, ana } = await sharedWithSlack();
  for (let index = 0; index < 20; index++) await server.create({ loop_name: `Request ${index}.` });
  const shown = () => [...textOf(slack.home(ana)).matchAll(/^Request (\d+)\.$/gm)].map(([, index]) => Number(index));
  await slack.openHome(ana);
  await slack.until(() => slack.home(ana));
  const seen = shown();
  while (buttonsOf(slack.home(ana)).includes("Show the next ones")) {
    await slack.click(ana, slack.home(ana), "Show the next ones");
    await slack.until(() => !seen.includes(shown()[0]));
    seen.push(...shown());
  }
  expect(seen).toEqual([...Array(20).keys()]);
  await slack.click(ana, slack.home(ana), "Approve");
  await slack.until(() => textOf(slack.home(ana)).includes("you approved"));
  expect(shown()).toEqual(seen.slice(18));
  await slack.click(ana, slack.home(ana), "Back to the first");
  await slack.until(() => shown()[0] === seen[0]);
});

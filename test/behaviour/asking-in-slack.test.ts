import { expect, test } from "vitest";
import { DAY, HOUR } from "../../src/common/duration.ts";
import { sendLine } from "../support/command.ts";
import { serveWithSlack } from "../support/setup.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";

const sharedSlack = shareServerWithSlack();

const at = (user) => `<@${user.id}|${user.name}>`;

test.each(["socket", "http"])(
  "/loop over %s: delivered twice it makes one card, and the requester hears the outcome once",
  async (mode) => {
    const { server, slack, ana, bo, cy, deploys, card, message, modal, told } = await serveWithSlack({ mode });
    const oncall = slack.addGroup({ handle: "oncall", users: [bo, cy] });
    await sendLine(slack, cy, deploys, `Deploy 1.4 to production ${at(ana)} <!subteam^${oncall.id}|@oncall> 2h`, {
      times: 2,
    });
    await told(cy, `Asking <@${ana.id}>, <@${bo.id}>`);
    const shared = await card(deploys);
    expect(textOf(shared)).toMatch(
      new RegExp(`Approval needed\nDeploy 1.4 to production\n.*Asked by <@${cy.id}> ·[\\s\\S]*both approvals`),
    );
    expect(await server.record((await server.list())[0])).toMatchObject({ participant_timeout: 2 * HOUR });
    expect(await server.list()).toMatchObject([{ requester: cy.email, participants: [ana.email, bo.email] }]);

    await slack.click(ana, shared, "Approve");
    await slack.click(bo, shared, "Comment…");
    await modal(bo);
    await slack.submit(bo, { Decision: "Reject", Comment: "The migration is not ready" });
    await message(cy, /Rejected[\s\S]*The migration is not ready/);
    await server.restart();
    await server.result(await server.create({ participants: ["clock@example.com"], participant_timeout: "1s" }));
    expect(slack.messages(cy)).toHaveLength(1);
    expect(slack.messages(deploys)).toHaveLength(1);
  },
);

test("/loop with nobody named opens the form, where one may choose an open review for 24 hours", async () => {
  const { server, slack, ana, cy, deploys, card, closed, modal } = await sharedSlack();
  await slack.command(cy, deploys, "Extend trial by 30d for Acme &amp; Sons");
  expect(textOf(await modal(cy))).toContain("Nobody is named");
  expect(await server.list()).toEqual([]);
  await slack.submit(cy, { "Open review": ["anyone"] });
  const shared = await card(deploys, "Extend trial by 30d for Acme & Sons");
  expect(textOf(shared)).toContain("Open review");
  expect(await server.record((await server.list())[0])).toMatchObject({ participant_timeout: DAY });
  await slack.click(ana, shared, "Approve");
  await closed(shared, "Approved");
  expect(await server.list()).toMatchObject([{ status: "ACCEPTED" }]);
});

test("bare /loop opens a form that shows errors on their fields, then asks", async () => {
  const { server, slack, ana, bo, cy, deploys, card, modal } = await sharedSlack();
  await slack.command(cy, deploys, "");
  await modal(cy);
  const form = {
    Title: "Renew the contract",
    Description: "For two years.",
    Approvers: [ana, bo],
    Deadline: "3 days",
    "Approvals needed": "1",
    Reminders: "4h",
  };
  for (const [change, field] of [
    [{ Deadline: "5000" }, "participant_timeout"],
    [{ Reminders: "often" }, "remind_every"],
    [{ "Approvals needed": "3" }, "required_approvals"],
    [{ Approvers: [cy] }, "participants"],
  ]) {
    await slack.submit(cy, { ...form, ...change });
    expect(Object.keys(slack.modal(cy).errors)).toEqual([field]);
  }
  await slack.submit(cy, form, { times: 2 });
  expect(textOf(await card(deploys))).toMatch(/For two years[\s\S]*1 of 2 approvals/);
  expect(await server.record((await server.list())[0])).toMatchObject({
    participant_timeout: 3 * DAY,
    remind_every: 4 * HOUR,
  });
  expect(await server.list()).toHaveLength(1);
});

test("the message shortcut fills the form from the message, and the card goes in its thread", async () => {
  const { slack, ana, bo, cy, deploys, card, modal } = await sharedSlack();
  const said = slack.say(bo, deploys, `Give <@${bo.id}> admin &amp; root\nSee <https://example.com/why|this>`);
  await slack.shortcut(cy, said);
  await modal(cy);
  await slack.submit(cy, { Approvers: [ana] });
  const shared = await card(deploys);
  expect(shared.thread_ts).toBe(said.ts);
  expect(textOf(shared)).toMatch(
    /Approval needed\nGive @bo admin & root\n[\s\S]*See this \(https:\/\/example.com\/why\)/,
  );
});

test("where the bot cannot post, approvers get DMs, or the requester is told what to do", async () => {
  const { slack, ana, bo, cy, card, message, modal } = await serveWithSlack();
  const secret = slack.addChannel({ name: "secret", private: true, botIsMember: false });
  const chat = slack.addChannel({ name: "chat", kind: "im", botIsMember: false, members: [bo, cy] });

  await sendLine(slack, cy, secret, `Named in private ${at(ana)}`);
  await card(ana, "Named in private");
  await message(cy, "got it as a direct message");
  await sendLine(slack, cy, chat, `Named in a DM ${at(bo)}`);
  await card(bo, "Named in a DM");
  await slack.command(cy, chat, "Open in a DM");
  await modal(cy);
  await slack.submit(cy);
  expect(slack.modal(cy).errors.participants).toContain("Name who should approve");
  await slack.closeModal(cy);

  await slack.command(cy, secret, "Open in private");
  await modal(cy);
  await slack.submit(cy, { "Open review": ["anyone"] });
  const trouble = await message(cy, /Open in private[\s\S]*\/invite/);
  slack.changeChannel(secret, { botIsMember: true });
  await slack.click(cy, trouble, "Try again");
  await card(secret, "Open in private");
  await slack.until(() => buttonsOf(trouble).length === 0);
});

test("/loop help, list and cancel", async () => {
  const { server, slack, ana, bo, cy, deploys, card, closed, told } = await serveWithSlack();
  await slack.command(cy, deploys, " HELP ");
  await told(cy, "Ask for an approval");
  await sendLine(slack, cy, deploys, `Cancel the Acme contract ${at(ana)}`);
  const acme = await card(deploys, "Cancel the Acme contract");
  await sendLine(slack, cy, deploys, `Buy a desk ${at(ana)}`);
  const desk = await card(deploys, "Buy a desk");

  await slack.command(ana, deploys, "list");
  await told(ana, /Waiting for you \(2\)\nCancel the Acme contract\n.*\nBuy a desk[\s\S]*no open requests/);
  await slack.command(bo, deploys, "cancel Buy a desk");
  await told(bo, "Nothing was canceled");
  await slack.command(cy, deploys, "cancel “buy a desk”");
  await closed(desk, `Canceled by <@${cy.id}>`);

  await slack.command(cy, deploys, "cancel");
  const picker = await told(cy, /You asked\nCancel the Acme/);
  await slack.click(bo, picker, "Cancel");
  await told(bo, "Only the person who asked");
  await slack.click(cy, picker, "Cancel");
  await closed(acme, "Canceled");
  expect(await server.list("?status=PENDING")).toEqual([]);
});

test("Home shows each person their own loops, with working buttons", async () => {
  const { server, slack, ana, bo, cy, dee, card } = await serveWithSlack();
  const homeOf = async (user, pattern) => {
    await slack.openHome(user);
    return slack.until(() => textOf(slack.home(user)).match(pattern) && slack.home(user));
  };
  const loop = await server.create({
    participants: [ana.email, bo.email],
    requester: cy.email,
    escalation: { after: "5m", to: [dee.email] },
  });

  expect(textOf(await homeOf(dee, "Nothing is waiting"))).not.toContain("Deploy");
  await slack.click(ana, await homeOf(ana, /Waiting for you \(\d\)\nDeploy 1.4[\s\S]*billing page/), "Approve");
  await slack.until(() => textOf(slack.home(ana)).match(/Deploy 1.4[\s\S]*you approved this/));
  expect(buttonsOf(slack.home(ana))).toEqual(["Take back"]);
  await homeOf(ana, "Nothing is waiting");
  // Home is drawn once for each opening, so Bo must have been looked up by then, and later the end be in the catalog.
  await card(bo);
  await slack.click(cy, await homeOf(cy, `You asked\nDeploy 1.4\n1 of 2 approved · waiting for <@${bo.id}>`), "Cancel");
  expect((await server.result(loop)).message).toBe("canceled by cy@example.com (1 of 2 approved)");
  await expect.poll(() => server.list("?status=REJECTED")).toHaveLength(1);
  expect(buttonsOf(await homeOf(bo, /Recent outcomes\nDeploy 1.4\n.*Canceled/))).toEqual([]);
  expect(textOf(await homeOf(dee, "Nothing has ended"))).not.toContain("Deploy");
});

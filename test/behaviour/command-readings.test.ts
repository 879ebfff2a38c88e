import { expect, test } from "vitest";
import { previewLine } from "../support/command.ts";
import { serveWithSlack } from "../support/setup.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";

const sharedSlack = shareServerWithSlack();

async function type(text, world = undefined) {
  const { slack, bo, cy, deploys, ...rest } = world ?? (await sharedSlack());
  const linked = text.replace("@bo", `<@${bo.id}|bo>`).replace("@cy", `<@${cy.id}|cy>`);
  // A copy, as on a second device that still shows the buttons.
  const shown = structuredClone(await previewLine(slack, cy, deploys, linked));
  return { ...rest, slack, bo, cy, deploys, shown };
}

test.each([
  ["Deploy hotfix @bo.", "Deploy hotfix"],
  ["@bo can you approve the renewal?", "can you approve the renewal?"],
  ["Buy 3 monitors @bo", "Buy 3 monitors"],
  ["请审批服务器采购 @bo", "请审批服务器采购"],
])("%j is shown first, and Send asks what was shown", async (text, title) => {
  const { server, slack, bo, cy, deploys, card, shown } = await type(text);
  expect(buttonsOf(shown)).toEqual(["Send", "Edit", "Cancel"]);
  for (const fact of [title, `<@${bo.id}>`, "Rule:", "1 day", `<#${deploys.id}>`])
    expect(textOf(shown)).toContain(fact);
  expect([await server.list(), slack.messages(deploys)]).toEqual([[], []]);
  await slack.click(cy, shown, "Send");
  await card(deploys, title);
  expect(await server.list()).toMatchObject([{ loop_name: title }]);
});

test("a long line is sent once after a restart, and the approver sees the words that became options", async () => {
  const world = await type(`PTO request @bo 3 days\n${"Why. ".repeat(500)}The end.`, await serveWithSlack());
  const { server, slack, cy, deploys, card, told, shown } = world;
  await server.restart();
  await slack.connected();
  await Promise.all([slack.click(cy, shown, "Send"), slack.click(cy, shown, "Send")]);
  expect(textOf(await card(deploys))).toMatch(/PTO request @bo 3 days[\s\S]*The end\./);
  expect(buttonsOf(await told(cy, "Asking"))).toEqual(["Revise…", "Cancel"]);
  expect(await server.list()).toHaveLength(1);
});

test("only the typist can use a preview, and Send after Cancel asks nothing", async () => {
  const { server, slack, bo, cy, told, shown } = await type("Buy a desk @bo");
  await slack.click(bo, shown, "Send");
  await told(bo, "Only the person who typed");
  await slack.click(cy, shown, "Cancel");
  await told(cy, "You canceled");
  await slack.click(cy, shown, "Send");
  await told(cy, "was canceled or has expired");
  expect(await server.list()).toEqual([]);
});

test.each(["Edit", "Send"])("Edit's form and Send make one loop, when %s comes first", async (first) => {
  const { server, slack, cy, modal, told, shown } = await type("Buy a dsek @bo 2h");
  await slack.click(cy, shown, "Edit");
  await modal(cy);
  if (first === "Send") await slack.click(cy, shown, "Send");
  await slack.submit(cy, { Title: "Buy a desk" });
  await told(cy, "Asking");
  if (first === "Send") expect(slack.modal(cy).errors.loop_name).toContain("already sent");
  else await slack.click(cy, shown, "Send");
  expect(await server.list()).toMatchObject([{ loop_name: first === "Send" ? "Buy a dsek" : "Buy a desk" }]);
});

test.each([
  ["Raise my salary @cy", "cannot approve your own request"],
  ["Refund order 4711 @bo 3 approvals", "only 1 approver"],
  ["@bo", "needs a title"],
])("%j says why it cannot be sent", async (text, why) => {
  const { shown } = await type(text);
  expect([textOf(shown), buttonsOf(shown)]).toEqual([expect.stringContaining(why), ["Edit", "Cancel"]]);
});

test("a bot is refused by name, a name that is only text is pointed out, and a changed group is shown again", async () => {
  const world = await serveWithSlack({ timings: { slackMemory: 1 } });
  const { server, slack, ana, bo, cy, told } = world;
  const bot = slack.addUser({ name: "robot", bot: true });
  expect(textOf((await type(`Deploy <@${bot.id}|robot>`, world)).shown)).toMatch(/@robot.*bot account/);
  expect(textOf((await type("Deploy @dee @bo", world)).shown)).toContain("is not asked");

  const group = slack.addGroup({ handle: "oncall", users: [ana] });
  const { shown } = await type(`Deploy <!subteam^${group.id}|@oncall>`, world);
  await slack.changeGroup(group, { users: [bo] });
  await slack.click(cy, shown, "Send");
  const again = await told(cy, new RegExp(`<@${bo.id}>[\\s\\S]*have changed`));
  expect(await server.list()).toEqual([]);
  await slack.click(cy, again, "Send");
  await told(cy, `Asking <@${bo.id}>`);
});

test("a pending request is revised from its receipt", async () => {
  const { server, slack, cy, deploys, card, modal, told, shown } = await type("Buy a dsek @bo");
  await slack.click(cy, shown, "Send");
  await slack.click(cy, await told(cy, "Asking"), "Revise…");
  await modal(cy);
  await slack.submit(cy, { Title: "Buy a desk" });
  await card(deploys, "Version 2");
  await expect.poll(() => server.list("?status=PENDING")).toMatchObject([{ loop_name: "Buy a desk" }]);
});

test("the form with only a title asks who decides", async () => {
  const { server, slack, ana, cy, deploys, modal } = await sharedSlack();
  await slack.command(cy, deploys, "My raise");
  await modal(cy);
  await slack.submit(cy);
  expect(slack.modal(cy).errors.participants).toContain("Who decides?");
  await slack.submit(cy, { Approvers: [ana], "Open review": ["anyone"] });
  expect(slack.modal(cy).errors.participants).toContain("untick Open review");
  expect(await server.list()).toEqual([]);
});

test.each([
  ["approve", "To answer a request"],
  ["Reject 4711", "To answer a request"],
  ["list all", "no open requests"],
])("/loop %s is not a request", async (text, reply) => {
  const { server, slack, cy, deploys, told } = await sharedSlack();
  await slack.command(cy, deploys, text);
  await told(cy, reply);
  expect(await server.list()).toEqual([]);
});

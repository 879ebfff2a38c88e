import { expect, test } from "vitest";
import { node, settingsFor } from "../support/callers.ts";
import { BIN } from "../support/process.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";

const sharedSlack = shareServerWithSlack();
const LONG = "A line of the contract.\n".repeat(200);
const FORM = { type: "object", properties: { seats: { type: "string", title: "Seats" } } };
const showing = (slack, person, text) =>
  slack.until(() => slack.modal(person) && textOf(slack.modal(person)).includes(text) && slack.modal(person));

test("an open card gives its deadline once and says that a program sent it, and a closed one needs nothing", async () => {
  const { server, ana, bo, cy, card, closed } = await sharedSlack();
  const loop = await server.create({ participants: [ana.email, bo.email], requester: cy.email, veto: true });
  const anas = await card(ana);
  expect(textOf(anas)).toContain(`Asked by <@${cy.id}> through ci (a program)`);
  expect(textOf(anas)).toContain("Needs both approvals");
  expect(textOf(anas).match(/Answer by|Time allowed/g)).toHaveLength(1);
  await server.decide(loop, 0, false);
  await closed(anas, "Rejected");
  expect(textOf(anas)).not.toMatch(/Needs|Answer by|API/);
});

test("questions are answered beside the request, and their card then says Answered", async () => {
  const { server, slack, ana, card, closed, modal } = await sharedSlack();
  await server.create({ form: FORM, loop_description: "The licence runs out in May.", require_reason: true });
  const anas = await card(ana);
  for (const label of ["Comment…", "Reject", "Answer…"]) {
    const before = slack.modal(ana)?.id;
    await slack.click(ana, anas, label);
    await slack.until(() => slack.modal(ana)?.id !== before);
    expect(textOf(await modal(ana))).toContain("The licence runs out in May.");
  }
  await slack.submit(ana, { Seats: "12" });
  await closed(anas, "Answered");
  expect(textOf(anas)).not.toMatch(/approv/i);
});

test("Home and the dialog speak of no approval to someone who is asked a question", async () => {
  const { server, slack, ana, modal } = await sharedSlack();
  const loop = await server.create({ form: FORM });
  await slack.openHome(ana);
  await slack.until(() => slack.home(ana) && buttonsOf(slack.home(ana)).includes("Answer…"));
  expect(textOf(slack.home(ana))).not.toContain("Needs 1 approval");
  await slack.click(ana, slack.home(ana), "Answer…");
  expect((await modal(ana)).submit.text).toBe("Submit");
  await slack.submit(ana, { Seats: "12" });
  await server.result(loop);
  expect((await server.decide(loop, 0, false)).text).toContain("You already answered this");
});

test("Show all lets an approver decide and take it back, and gives nobody else a button to", async () => {
  const { server, slack, ana, bo, cy, deploys, card, modal } = await sharedSlack();
  const loop = await server.create({
    participants: [ana.email, bo.email],
    channel: "#deploys",
    loop_description: LONG,
  });
  const shared = await card(deploys);
  await slack.click(cy, shared, "Show all");
  expect(buttonsOf(await modal(cy))).not.toContain("Approve");

  await slack.click(ana, shared, "Show all");
  await slack.click(ana, await modal(ana), "Approve");
  const recorded = await showing(slack, ana, "Recorded: you approved this.");
  expect((await server.status(loop)).participants).toMatchObject([{ accept: true }, { accept: null }]);
  await slack.click(ana, recorded, "Take back");
  await showing(slack, ana, "taken back");
  expect((await server.status(loop)).participants).toMatchObject([{ accept: null }, { accept: null }]);

  await slack.click(bo, shared, "Show all");
  const stale = await modal(bo);
  await server.cancel(loop);
  await slack.click(bo, stale, "Approve");
  await slack.until(() => !buttonsOf(slack.modal(bo)).includes("Approve"));
  expect(textOf(slack.modal(bo))).not.toContain("Recorded");
  expect(await server.result(loop)).toMatchObject({ outcome: "canceled" });
});

test("a revised amount is shown as changed words, on the card and the page", async () => {
  const { server, ana, card } = await sharedSlack();
  const text = (amount) =>
    `I would like to go to the conference in Lisbon this spring. The hotel costs ${amount} in all.`;
  const first = await server.create({ loop_description: text("$900") });
  const second = await server.create({ loop_description: text("$600"), supersedes: first.loop_id });
  const anas = await card(ana, "Version 2");
  expect(JSON.stringify(anas.blocks)).toContain('"text":"$900","style":{"strike":true}');
  const page = await (await fetch(`${server.url}/review/${second.participants[0].promise_id}`)).text();
  expect(page).toContain("<del>$900</del> <strong>$600</strong>");
  for (const drawn of [textOf(anas), page]) {
    expect(drawn).not.toContain("@@");
    expect(drawn.match(/I would like/g)).toHaveLength(1);
  }
});

test("a card shortens a digest, and Show all has it whole", async () => {
  const { server, slack, ana, card, modal } = await sharedSlack();
  const digest = `sha256:${"0123456789abcdef".repeat(4)}`;
  await server.create({ subject: { name: "invoice.pdf", digest } });
  const anas = await card(ana);
  expect(textOf(anas)).toContain("sha256:0123456789ab…");
  await slack.click(ana, anas, "Show all");
  expect(textOf(await modal(ana))).toContain(digest);
});

test.each([
  [["ask", "Deploy?", "--to", "ana"], /^--to must be .*"ana"/],
  [
    ["ask", "Deploy?", "--to", "ana@example.com", "--escalate-after", "1m", "--escalate-to", "bo"],
    /^--escalate-to must/,
  ],
  [["ask", "Deploy?", "--to", "ana@example.com", "--required-approvals", "3"], /^--required-approvals /],
  [["list", "--waiting-for", "ana"], /^--waiting-for must/],
])("%j is refused by the flag's name", async (args, message) => {
  const { server } = await sharedSlack();
  const { code, stderr } = await node([BIN, ...args], { env: settingsFor(server) }).exited;
  expect({ code, stderr }).toEqual({ code: 3, stderr: expect.stringMatching(message) });
});

test("list --status timed_out lists a loop that timed out", async () => {
  const { server } = await sharedSlack();
  const loop = await server.create({ participant_timeout: "1s" });
  await server.result(loop);
  const { stdout } = await node([BIN, "list", "--status", "timed_out"], { env: settingsFor(server) }).exited;
  expect(stdout).toContain(loop.loop_id);
});

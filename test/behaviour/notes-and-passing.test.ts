import { expect, test } from "vitest";
import { MEANS_TO_DECIDE } from "../support/callers.ts";
import { AGENT_KEY } from "../support/loopgate.ts";
import { startMailServer } from "../support/mail.ts";
import { serve, serveWithSlack } from "../support/setup.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";

const shared = shareServerWithSlack();
const pass = (server, loop, to) =>
  server.request("POST", `/v1/loop/participant/pass/${loop.participants[0].promise_id}`, { body: { to }, key: null });

test("a place is passed on from the card, once, and the colleague decides", async () => {
  const { server, slack, ana, bo, cy, card, message, modal } = await shared();
  const loop = await server.create({ pass_on: true, veto: true, requester: cy.email });
  const anas = await card(ana);
  await slack.click(ana, anas, "Pass on…");
  await modal(ana);
  expect((await slack.submit(ana, { Colleague: cy })).body.errors.to).toBe(`That is ${cy.email}, who asked for this.`);
  await (await slack.submit(ana, { Colleague: bo })).again();
  await message(ana, /has your place now/);
  expect(buttonsOf(anas)).toEqual(["Reject"]);
  await message(cy, /passed this on to/);
  expect((await server.decide(loop, 0, true)).status).toBe(409);
  await slack.click(bo, await message(bo, /passed this on to you/), "Approve");
  expect((await server.result(loop)).results[0].decided_by).toBe(bo.email);
  expect((await server.record(loop)).history.map(({ type }) => type)).toEqual(["passed_on", "answered"]);
});

test("a pass is refused for each reason, and one that was acknowledged survives a kill", async () => {
  const { server, slack, ana, bo, cy, dee, message } = await serveWithSlack();
  const [bot, gone] = [slack.addUser({ name: "bot", bot: true }), slack.addUser({ name: "gone", deleted: true })];
  expect((await pass(server, await server.create(), dee.email)).status).toBe(403);
  expect((await pass(server, await server.create({ pass_on: [bo.email] }), dee.email)).text).toContain("not among");
  const loop = await server.create({ pass_on: true, participants: [ana.email, bo.email], requester: cy.email });
  const refusals = { [cy.id]: "who asked", [bo.id]: "already", [bot.id]: "a bot", [gone.id]: "deactivated" };
  for (const [to, why] of Object.entries(refusals)) expect((await pass(server, loop, to)).text).toContain(why);
  expect((await pass(server, loop, dee.email)).data).toEqual({
    promise_id: loop.participants[0].promise_id,
    state: "pending",
  });
  await server.restart();
  await message(dee, /passed this on to you/);
});

test("a comment without a decision is a note, and only whoever asked hears of the reply", async () => {
  const { server, slack, ana, bo, cy, card, message, modal } = await shared();
  const loop = await server.create({ participants: [ana.email, bo.email], requester: cy.email });
  await slack.click(ana, await card(ana), "Comment…");
  await modal(ana);
  await (await slack.submit(ana, { Comment: "Which region?" })).again();
  await slack.click(cy, await message(cy, /Which region/), "Reply…");
  await modal(cy);
  await slack.submit(cy, { Reply: "Europe" });
  expect(textOf(await message(ana, /A reply to your note/))).toContain("Europe");
  await message(bo, /Which region.*Europe/s);
  expect(slack.messages(bo)).toHaveLength(1);
  expect(await server.status(loop)).toMatchObject({
    participants: [{ accept: null }, { accept: null }],
    notes: [{ text: "Which region?" }, { text: "Europe" }],
  });
});

test("by page and mail alone: a note, the key's reply, and a pass", async () => {
  const mail = await startMailServer();
  const server = await serve(mail.env);
  const loop = await server.create({ pass_on: ["bo@example.com"], requester: "cy@example.com" });
  const own = `${server.url}/review/${loop.participants[0].promise_id}`;
  const post = async (url, fields) => (await fetch(url, { method: "POST", body: new URLSearchParams(fields) })).text();
  const letter = async (to, text) => {
    const find = () => mail.to(to).find((one) => one.text.includes(text));
    await expect.poll(find).toBeDefined();
    return find().text;
  };
  const note = (key) => server.request("POST", `/v1/loop/note/${loop.loop_id}`, { body: { text: "Europe" }, key });
  expect(await post(own, { note: "true", accept: "true", comment: "<b>Where?" })).toContain("&#60;b&#62;Where?");
  expect(await letter("cy@example.com", "> <b>Where?")).not.toMatch(MEANS_TO_DECIDE);
  expect([(await note(AGENT_KEY)).status, (await note(undefined)).status]).toEqual([403, 200]);
  expect(await letter("ana@example.com", "> Europe")).toContain(own);
  expect(await post(own, { pass_on: "true", to: "dee@example.com" })).toContain("That is dee@example.com, who is not");
  const after = await post(own, { pass_on: "true", to: " Bo@example.com" });
  const [link] = /^http\S+$/m.exec(await letter("bo@example.com", "ana@example.com passed this on to you"));
  expect(after).not.toContain(link.split("/").at(-1));
  await post(link, { accept: "true" });
  expect((await server.result(loop)).results[0].decided_by).toBe("bo@example.com");
  expect((await note(undefined)).status).toBe(409);
});

import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { cluster } from "../cluster/cluster.ts";
import { AGENT_KEY, clockAt, KEY } from "../support/loopgate.ts";
import { serveAlone, serveWithSlack, workspace } from "../support/setup.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf, pings, textOf } from "../support/slack/index.ts";
import { hasRemoteEngine } from "../support/stores.ts";

const shared = shareServerWithSlack();
const EXAMPLES = fileURLToPath(new URL("../../policies.example.yml", import.meta.url));
const QUICK = { slackGap: 10, sessionCount: 100 };

const call = (session, command, more = {}) => ({
  loop_name: undefined,
  loop_description: undefined,
  call: { tool: "Bash", input: { command }, agent: "Claude Code", session, cwd: "/home/ana/shop" },
  ...more,
});
const topLevel = (slack, place) => slack.messages(place).filter((one) => !one.thread_ts);
const redeem = (server, { loop_id }) => server.request("POST", `/v1/loop/redeem/${loop_id}`, { body: { use_id: "1" } });
const settle = (server) => expect.poll(async () => (await server.metrics()).tasks_in_progress).toBe(0);

test("racing first calls share one message in each DM, and their cards mention the reader in its thread", async () => {
  const { server, slack, ana, bo, cy, card, closed, message } = await shared();
  const terms = { participants: [ana.email, bo.email], required_approvals: 1, requester: cy.email };
  const commands = ["npm test", "npm run build", "git push"];
  await Promise.all(commands.map((command) => server.create(call("race", command, terms))));
  for (const person of [ana, bo]) {
    const cards = await Promise.all(commands.map((command) => card(person, command)));
    const [head, ...others] = topLevel(slack, person);
    expect(others).toEqual([]);
    expect(textOf(head)).toMatch(/Claude Code.*shop/s);
    expect(buttonsOf(head)).toContain("Stop");
    expect(cards.map((one) => [one.thread_ts, pings({ text: one.text })])).toEqual(
      Array(3).fill([head.ts, [person.id]]),
    );
    expect(pings({ blocks: cards[0].blocks })).toContain(person.id);
  }

  const [yes, no] = [await card(ana, "npm test"), await card(ana, "git push")];
  await slack.click(ana, yes, "Approve");
  await slack.click(ana, no, "Reject");
  await Promise.all([closed(yes, /Approved by.*npm test/s), closed(no, /Rejected by.*git push/s)]);
  expect([yes.blocks.length, no.blocks.length]).toEqual([1, 1]);
  await message(bo, /1 allowed.*1 refused/);
  await slack.click(ana, yes, "Show all");
  await slack.until(() => textOf(slack.modal(ana)).includes("npm test"));
  await settle(server);
  expect(slack.messages(cy)).toEqual([]);

  await server.create(call("another", "make", terms));
  expect((await card(ana, "make")).thread_ts).toBe(topLevel(slack, ana)[1].ts);
});

test("in a channel, reminders and private replies stay in the session's thread, or in the caller's own", async () => {
  const { server, slack, ana, bo, deploys, card, told } = await shared();
  await server.create(call("channel", "npm test", { channel: "#deploys" }));
  const first = await card(deploys);
  expect(topLevel(slack, deploys).map(({ ts }) => ts)).toEqual([first.thread_ts]);
  expect(pings(first)).toContain(ana.id);
  await slack.click(bo, first, "Approve");
  expect((await told(bo, /./)).thread_ts).toBe(first.thread_ts);

  const own = slack.say(bo, deploys, "Fix the tests, please");
  await server.create(call("channel", "make", { channel: deploys.id, thread_ts: own.ts }));
  await card(deploys, "make");
  const replies = slack.messages(deploys).filter((one) => one.thread_ts === own.ts);
  expect(replies.map((one) => buttonsOf(one)[0])).toEqual(["Stop", "Approve"]);

  // Nobody is mentioned in an open review, so nobody would look in the thread.
  await server.create(call("channel", "git push", { channel: deploys.id, participants: undefined }));
  expect((await card(deploys, "git push")).thread_ts).toBe(first.thread_ts);
  expect(slack.calls("chat.postMessage").filter(({ args }) => args.reply_broadcast)).toHaveLength(1);
});

test("a lost reply and a kill leave one message, and one that is deleted or locked costs no card", async () => {
  const { server, slack, ana, card, message } = await serveWithSlack({ timings: QUICK });
  slack.fail("chat.postMessage", "lose-reply");
  slack.fail("conversations.history", { stall: Infinity });
  await server.create(call("faults", "npm test"));
  await slack.until(() => slack.calls("conversations.history").length > 0);
  await server.restartAll();
  const first = await card(ana);
  expect(topLevel(slack, ana).map(({ ts }) => ts)).toEqual([first.thread_ts]);

  slack.fail("chat.postMessage", { error: "restricted_action_thread_locked" });
  await server.create(call("faults", "git push"));
  expect((await card(ana, "git push")).thread_ts).toBeUndefined();

  slack.deleteMessage(topLevel(slack, ana)[0]);
  await server.create(call("faults", "make"));
  await slack.click(ana, await card(ana, "make"), "Approve");
  const head = await message(ana, /1 allowed/);
  await server.create(call("faults", "npm ci"));
  expect((await card(ana, "npm ci")).thread_ts).toBe(head.ts);
}, 90_000);

test("sixty calls under a standing yes cost a few updates, and Revoke, Stop and Resume do not wait for one", async () => {
  const sessionCount = 4000;
  const { server, slack, ana, cy, card, message, modal } = await serveWithSlack({
    timings: { ...QUICK, sessionCount },
  });
  const ask = () => server.create(call("busy", "npm test", { requester: cy.email }));
  await ask();
  await slack.click(ana, await card(ana), "Allow for an hour");
  await modal(ana);
  await slack.submit(ana, {});
  const [head] = topLevel(slack, ana);
  await slack.until(() => buttonsOf(head).includes("Revoke"));
  const [before, began] = [head.updates, Date.now()];
  for (let count = 0; count < 60; count++) await ask();
  await message(ana, /61 allowed/);
  expect(head.updates - before).toBeLessThanOrEqual(2 + (Date.now() - began) / sessionCount);
  expect([slack.messages(ana).length, slack.messages(cy).length]).toEqual([2, 0]);

  await server.restartAll();
  await slack.connected();
  // No call ends from here on, so no update of the counts could carry these.
  await slack.click(ana, head, "Revoke");
  await slack.until(() => buttonsOf(head).join() === "Stop");
  await slack.click(ana, head, "Stop");
  await slack.until(() => buttonsOf(head).join() === "Resume");
  await slack.click(ana, head, "Resume");
  await slack.until(() => buttonsOf(head).join() === "Stop");
}, 90_000);

test("a session that only rules decide posts nothing", async () => {
  const env = { POLICY_FILE: EXAMPLES, API_KEY: `laptop:${KEY}`, AGENT_API_KEY: `ci:${AGENT_KEY}` };
  const { server, slack, cy } = await serveWithSlack({ env, timings: QUICK });
  const terms = {
    policy: "coding-agent",
    participants: undefined,

    requester: cy.email,
  };
  const read = call("rules", "git status", terms);
  const input = { file_path: ".git/config", content: "x" };
  const loops = [
    await server.create(read),
    await server.create({ ...read, call: { ...read.call, tool: "Write", input } }),
  ];
  const results = await Promise.all(loops.map((loop) => server.result(loop)));
  expect(results.map(({ status }) => status)).toEqual(["ACCEPTED", "REJECTED"]);
  await settle(server);
  expect(slack.calls("chat.postMessage")).toEqual([]);
});

test("a card says that its yes has not been used until it is, and one used in time is drawn once", async () => {
  const { server, slack, ana, card, closed } = await serveWithSlack({ timings: { ...QUICK, unusedYes: 2500 } });
  const approved = async (fields, title) => {
    const loop = await server.create(fields);
    const shown = await card(ana, title);
    await server.decide(loop, 0, true);
    await server.result(loop);
    return { loop, shown };
  };
  const prompt = await approved(call("uses", "npm test"), "npm test");
  expect((await redeem(server, prompt.loop)).status).toBe(200);
  const plain = await approved({}, "Deploy");
  const late = [await approved(call("uses", "make"), "make"), await approved(call(undefined, "git push"), "git push")];
  for (const { loop, shown } of late) {
    await closed(shown, /has not been used/);
    expect((await redeem(server, loop)).status).toBe(200);
    await slack.until(() => !textOf(shown).includes("has not been used"));
  }
  expect([prompt.shown.updates, plain.shown.updates]).toEqual([1, 1]);
});

test.runIf(hasRemoteEngine)("two machines post one message between them", async () => {
  const { slack, ana, card } = await workspace();
  const { join } = await cluster(slack.env);
  const machines = await Promise.all([join(), join()]);
  const commands = ["make a", "make b", "make c", "make d"];
  await Promise.all(commands.map((command, at) => machines[at % 2].create(call("spread", command))));
  const cards = await Promise.all(commands.map((command) => card(ana, command)));
  expect(topLevel(slack, ana).map(({ ts }) => ts)).toEqual([...new Set(cards.map((one) => one.thread_ts))]);
});

test("a reminder stays in the thread with a mention, and retention takes the session's message with its last call", async () => {
  const { slack, ana, card, message } = await workspace();
  const server = await serveAlone({ env: { ...slack.env, RETENTION: "1s" }, timings: QUICK });
  const loop = await server.create(call("old", "npm test", { remind_every: "1m" }));
  const first = await card(ana);
  await expect.poll(async () => (await server.metrics()).tasks_in_progress).toBe(0);
  await server.restart(clockAt(Date.now() + 70_000));
  const reminder = await message(ana, /Reminder/);
  expect([reminder.thread_ts, pings(reminder)]).toEqual([first.thread_ts, [ana.id]]);
  expect(slack.calls("chat.postMessage").filter(({ args }) => `${args.reply_broadcast}` === "true")).toEqual([]);

  await server.cancel(loop);
  await expect.poll(() => server.list()).toEqual([]);
  await server.create(call("old", "make"));
  expect((await card(ana, "make")).thread_ts).toBe(topLevel(slack, ana)[1].ts);
});

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchDirectory } from "../support/callers.ts";
import { startMailServer } from "../support/mail.ts";
import { serve, serveWithSlack } from "../support/setup.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";

const shared = shareServerWithSlack();
const pending = async (server) => (await server.list("?status=pending")).map(({ loop_id }) => loop_id);

test.for(["the same key", "the last id", "the first id"])(
  "a rejection is shown on each new try by %s, until one is approved",
  async (way) => {
    const { server, ana, card } = await shared();
    const loops = [];
    async function ask() {
      const loop_name = `Try ${loops.length + 1}`;
      const supersedes = { "the last id": loops.at(-1), "the first id": loops[0] }[way]?.loop_id;
      loops.push(await server.create({ loop_name, supersedes, concurrency_key: way === "the same key" ? way : null }));
      return textOf(await card(ana, `${loop_name}\n`));
    }
    async function end(accept, comment = undefined) {
      await server.decide(loops.at(-1), 0, accept, { comment });
      await server.result(loops.at(-1));
    }
    await ask();
    await end(false, "Too dear");
    expect(await ask()).toMatch(/Version 2. The last version was rejected[\s\S]*Too dear/);
    expect(await ask()).toMatch(/Version 1 got a rejection[\s\S]*Too dear/);
    await end(false, "Too late");
    const fourth = await ask();
    expect([fourth.includes("Too late"), fourth.includes("Too dear")]).toEqual([true, false]);
    await end(true);
    expect(await ask()).not.toMatch(/Too (late|dear)/);
  },
);

// Each step is a key, and the position of the loop that it supersedes.
test.for([
  [["k1"], ["k2", 0], [null, 0]],
  [[null], ["k2", 0], ["k3", 1], ["k4", 0]],
  [["k1"], ["k2", 0], [null, 0], [null, 1]],
  [["k1"], ["k2", 0], ["k2"], [null, 0]],
])("versions with mixed keys leave one open: %j %j %j", async (steps, { task }) => {
  const { server } = await shared();
  const ids = [];
  for (const [key, old] of steps) {
    ids.push((await server.create({ concurrency_key: key && `${task.id} ${key}`, supersedes: ids[old] })).loop_id);
    expect(await pending(server)).toEqual(ids.slice(-1));
  }
});

test.for(["policy", "participants", "group", "require", "backup"])(
  "an approver whom a key names as the requester is told at once, and can cancel: %s",
  async (way) => {
    const { server, slack, ana, bo, message } = await withPolicy(way);
    const both = [ana.email, bo.email];
    const fields = {
      policy: () => ({ policy: "pair", participants: undefined, participant_timeout: undefined }),
      participants: () => ({ participants: both, required_approvals: 1 }),
      group: () => ({ participants: [slack.addGroup({ handle: "leads", users: [ana, bo] }).id] }),
      require: () => ({ participants: undefined, require: [{ name: "Lead", from: both }] }),
      backup: () => ({ participants: [bo.email], escalation: { after: "5m", to: [ana.email, "cy@example.com"] } }),
    }[way]();
    const loop = await server.create({ ...fields, requester: ana.email });
    const notice = await message(ana, "asked in your name");
    await slack.click(ana, notice, buttonsOf(notice)[0]);
    expect((await server.result(loop)).outcome).toBe("canceled");
    await slack.until(() => buttonsOf(notice).length === 0);
  },
);

function withPolicy(way) {
  if (way !== "policy") return way === "group" ? serveWithSlack() : shared();
  const pair = {
    participants: ["ana@example.com", "bo@example.com"],
    required_approvals: 1,
    participant_timeout: "1h",
  };
  const file = join(scratchDirectory(), "policies.yml");
  writeFileSync(file, JSON.stringify({ policies: { pair } }));
  return serveWithSlack({ env: { POLICY_FILE: file } });
}

test("a requester who is no approver hears only the outcome", async () => {
  const { server, slack, ana, cy, card, message } = await shared();
  await server.create({ requester: cy.email });
  await slack.click(ana, await card(ana), "Approve");
  await message(cy, "Approved");
  expect(slack.messages(cy)).toHaveLength(1);
});

test("without Slack, the approver who was named as the requester gets a letter", async () => {
  const mail = await startMailServer();
  const server = await serve(mail.env);
  const participants = ["ana@example.com", "bo@example.com"];
  await server.create({ participants, required_approvals: 1, requester: participants[0] });
  await expect.poll(() => mail.letters.filter(({ text }) => text.includes("in your name"))).toHaveLength(1);
});

test("a post that its thread refuses goes to the top level, once, even if the reply is lost", async () => {
  const { server, slack, deploys, card } = await serveWithSlack({ timings: { slackGap: 10 } });
  await server.create({ channel: deploys.id });
  const { ts: thread_ts } = await card(deploys);
  for (const error of [
    "restricted_action_thread_locked",
    "restricted_action_non_threadable_channel",
    "cannot_reply_to_message",
    "thread_not_found",
  ]) {
    const isMine = ({ text }) => text.includes(error);
    slack.fail("chat.postMessage", { error }, { when: (args) => isMine(args) && args.thread_ts, times: 99 });
    if (error === "thread_not_found") slack.fail("chat.postMessage", "lose-reply", { when: isMine });
    const loop = await server.create({ loop_name: error, channel: deploys.id, thread_ts });
    await expect.poll(async () => (await server.status(loop)).channel_delivery.state).toBe("sent");
    expect(
      slack
        .messages(deploys)
        .filter(isMine)
        .map((one) => one.thread_ts),
    ).toEqual([undefined]);
  }
});

test("so does a reminder", async () => {
  const { server, slack, ana, message } = await serveWithSlack();
  slack.fail("chat.postMessage", { error: "cannot_reply_to_message" }, { when: (args) => args.thread_ts, times: 99 });
  await server.create({ remind_every: "1s" });
  expect((await message(ana, "Reminder")).thread_ts).toBeUndefined();
});

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { decodeJwt } from "jose";
import { describe, expect, test } from "vitest";
import { explainResult } from "../../src/client/explain.ts";
import { cluster } from "../cluster/cluster.ts";
import { scratchDirectory } from "../support/callers.ts";
import { runCli } from "../support/process.ts";
import { serveWithSlack } from "../support/setup.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";
import { hasPostgres, hasRemoteEngine } from "../support/stores.ts";

const timings = { slackGap: 10, slackTally: 100 };
const call = (command, more = {}) => ({ tool: "Bash", input: { command }, session: "s", cwd: "/srv/app", ...more });
const asking = (command, more = {}) => ({ participants: ["ana@example.com"], call: call(command), ...more });
const ask = async (server, fields, options = {}) => {
  const loop = await server.create(fields, options);
  return { ...loop, result: (await server.status(loop)).result };
};
const redeem = (server, { loop_id }) => server.request("POST", `/v1/loop/redeem/${loop_id}`, { body: { use_id: "u" } });
const cardOf = ({ slack, ana }, { loop_id }) =>
  slack.until(() =>
    slack
      .messages(ana)
      .find((one) => buttonsOf(one).includes("Reject") && JSON.stringify(one.blocks).includes(loop_id)),
  );

async function grant(world, fields, label = "Allow for an hour") {
  const { slack, server, ana } = world;
  const loop = await server.create(fields);
  await slack.click(ana, await cardOf(world, loop), label);
  const dialog = textOf(await world.modal(ana));
  const submission = await slack.submit(ana);
  expect(await server.result(loop)).toMatchObject({ outcome: "accepted" });
  return { ...loop, dialog, submission };
}

/** Presses a session's button on a copy of a message, so that no test here depends on how the session is drawn. */
async function press({ slack, ana, told }, user, action_id, { loop_id }, reply) {
  const button = { type: "button", text: { type: "plain_text", text: "Go" }, action_id, value: `v1:${loop_id}` };
  const blocks = [{ type: "actions", block_id: "session", elements: [button] }];
  const click = await slack.click(user, { ...slack.messages(ana)[0], blocks }, "Go");
  await told(user, reply);
  return click;
}

test("a standing yes covers only its own calls, outlives a kill, and ends with Revoke", async () => {
  const world = await serveWithSlack({ timings });
  const { server, slack, ana, bo } = world;
  const given = await grant(world, asking("npm test"));
  expect(given.dialog).toMatch(/npm test[\s\S]*any code/);
  await server.restart();
  await slack.connected();

  const once = { headers: { "idempotency-key": "k" } };
  const use = await ask(server, asking("npm test"), once);
  expect(use.result).toMatchObject({ outcome: "accepted", automatic: true, allowed_by: given.loop_id });
  const { data } = await server.request("GET", `/v1/loop/receipt/${use.loop_id}`);
  expect(decodeJwt(data.receipt)).toMatchObject({ allowed_by: given.loop_id, approvals: [] });
  for (const other of [
    asking("npm publish"),
    asking("npm test", { call: call("npm test", { session: "other" }) }),
    asking("npm test", { call: call("npm test", { cwd: "/srv/other" }) }),
    asking("npm test", { participants: ["cy@example.com"] }),
    asking("npm test", { requester: "dee@example.com" }),
    asking("npm test", { choices: ["Now", "Later"] }),
  ])
    expect((await ask(server, other)).result).toBeNull();

  await press(world, bo, "revoke", given, /Only this session's approvers/);
  await slack.openHome(ana);
  await slack.until(() => buttonsOf(slack.home(ana)).includes("Revoke"));
  await slack.click(ana, slack.home(ana), "Revoke");
  await slack.until(() => textOf(slack.home(ana)).includes("Revoked"));
  await given.submission.again();
  expect(await redeem(server, use)).toMatchObject({ status: 409, error: { code: "closed" } });
  expect((await ask(server, asking("npm test"), once)).result).toBeNull();
});

test("Stop rejects, denies and voids, until a Resume that saw it", async () => {
  const POLICY_FILE = join(scratchDirectory(), "policies.yml");
  writeFileSync(
    POLICY_FILE,
    `policies:
  agent:
    participants: [ana@example.com]
    standing: 2h
    rules: [{ name: Reads, when: call.read_only, then: allow }]
  strict: { participants: [ana@example.com] }`,
  );
  const world = await serveWithSlack({ timings, env: { POLICY_FILE } });
  const { server, ana, bo } = world;
  const under = (command, policy = "agent") =>
    asking(command, { participants: undefined, policy, requester: "bo@example.com" });
  const given = await grant(world, under("npm test"), "Allow for 2 hours");
  const waiting = await server.create(under("npm test", "strict"));
  expect(buttonsOf(await cardOf(world, waiting)).join()).not.toContain("Allow");

  await press(world, bo, "stop", given, /Stopped/);
  const stopped = { outcome: "rejected", stopped: true, message: expect.stringContaining("bo@example.com stopped") };
  const rejected = await server.result(waiting);
  expect(rejected).toMatchObject(stopped);
  expect(explainResult(rejected)).toEqual(["The request was rejected because bo@example.com stopped the session"]);
  await world.slack.until(() => world.slack.messages(ana).find((one) => textOf(one).includes("The reason:")));
  expect((await ask(server, under("ls"))).result).toMatchObject(stopped);

  const resume = await press(world, bo, "resume:1", given, /Resumed/);
  expect((await ask(server, under("ls"))).result).toMatchObject({ outcome: "accepted" });
  expect((await ask(server, under("npm test"))).result).toBeNull();
  expect(await redeem(server, given)).toMatchObject({ status: 409, error: { code: "closed" } });

  await press(world, ana, "stop", given, /Stopped/);
  await resume.again();
  await world.told(bo, /stays stopped/);
  const message = "denied because ana@example.com stopped the session";
  expect((await ask(server, under("ls"))).result).toMatchObject({ ...stopped, message });
});

test("a Stop that Slack delivers again does not undo the Resume after it", async () => {
  const world = await serveWithSlack({ timings });
  const { server, ana, told } = world;
  const first = await server.create(asking("npm test"));
  await cardOf(world, first);
  const stop = await press(world, ana, "stop", first, /Stopped/);
  await press(world, ana, "resume:1", first, /Resumed/);
  const waiting = await server.create(asking("npm publish"));

  await stop.again();
  await told(ana, /resumed since/);
  expect((await server.status(waiting)).result).toBeNull();
  await press(world, ana, "stop", first, /Stopped/);
  expect(await server.result(waiting)).toMatchObject({ stopped: true });
});

test("a Revoke that Slack delivers again does not end a newer standing yes", async () => {
  const world = await serveWithSlack({ timings });
  const { server, ana, bo, told } = world;
  const fields = asking("npm test", { requester: bo.email });
  const first = await grant(world, fields);
  const revoke = await press(world, ana, "revoke", first, /Revoked/);
  const second = await grant(world, fields);

  await revoke.again();
  await told(ana, /given since/);
  expect((await ask(server, fields)).result).toMatchObject({ allowed_by: second.loop_id });
  await press(world, bo, "revoke", first, /Revoked/);
  expect((await ask(server, fields)).result).toBeNull();
});

test("a standing yes lapses when its giver leaves the group", async () => {
  const world = await serveWithSlack({ timings });
  const { server, slack, ana, bo } = world;
  const group = slack.addGroup({ handle: "oncall", users: [ana, bo] });
  const fields = asking("npm test", { participants: ["@oncall"], required_approvals: 1 });
  await grant(world, fields);
  expect((await ask(server, fields)).result).toMatchObject({ outcome: "accepted" });
  slack.changeGroup(group, { users: [bo] });
  await slack.emit({ type: "subteam_members_changed", subteam_id: group.id });
  await expect.poll(async () => (await ask(server, fields)).result).toBeNull();
});

describe.runIf(hasPostgres && !hasRemoteEngine)("after a move", () => {
  test("two processes honour a standing yes, and no create that races Stop is spent", {
    timeout: 150_000,
  }, async () => {
    const world = await serveWithSlack({ timings });
    const { server, slack, ana } = world;
    const given = await grant(world, asking("npm test"));
    await server.kill("SIGTERM");
    const { env, join } = await cluster(slack.env);
    expect(await runCli(["move"], { env, cwd: server.home })).toMatchObject({ code: 0 });
    const both = await Promise.all([join(), join()]);
    await slack.connected(2);
    for (const one of both)
      expect((await ask(one, asking("npm test"))).result).toMatchObject({ allowed_by: given.loop_id });

    const racing = Promise.all([...both, ...both].map((one) => one.create(asking("npm test"))));
    await press(world, ana, "stop", given, /Stopped/);
    for (const loop of await racing) expect(await redeem(both[0], loop)).toMatchObject({ status: 409 });
    for (const one of both) expect((await ask(one, asking("npm test"))).result).toMatchObject({ stopped: true });
  });
});

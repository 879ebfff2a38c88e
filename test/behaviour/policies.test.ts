import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { expect, onTestFinished, test } from "vitest";
import { MEANS_TO_DECIDE, scratchDirectory, settingsFor } from "../support/callers.ts";
import { AGENT_KEY } from "../support/loopgate.ts";
import { startMailServer } from "../support/mail.ts";
import { BIN, runCli } from "../support/process.ts";
import { serve, serveWithSlack } from "../support/setup.ts";
import { textOf } from "../support/slack/index.ts";

const POLICIES = `policies:
  deploy:
    about: Deploys to production
    channel: "#deploys"
    participant_timeout: 4h
    format: code
    require_requester: true
    require:
      - { name: Security, from: ["@security"] }
  everyone: { participants: ["@security"] }
  ana: { participants: [ana@example.com] }
  backed: { participants: [ana@example.com], escalation: { after: 1m, to: [cy@example.com] } }
  open: { channel: "#deploys" }
`;
const under = (policy, more = {}) => ({ participants: undefined, participant_timeout: undefined, policy, ...more });

function policyFile(text = POLICIES) {
  const POLICY_FILE = join(scratchDirectory(), "policies.yml");
  writeFileSync(POLICY_FILE, text);
  return { POLICY_FILE };
}

async function withPolicies() {
  const world = await serveWithSlack({ env: policyFile() });
  world.slack.addGroup({ handle: "security", users: [world.ana, world.bo] });
  return world;
}

test("no caller can weaken a policy, or get its links", async () => {
  const { server, slack, ana, cy, deploys, card } = await withPolicies();
  const asked = (more) => server.tryCreate(under("deploy", { requester: cy.email, ...more }));
  const weakenings = [
    { participants: [cy.email] },
    { participants: [] },
    { required_approvals: 1 },
    { veto: false },
    { allow_self_approval: true },
    { escalation: { after: "1s", to: [cy.email] } },
    { channel: "#other" },
    { participant_timeout: "1h" },
    { Participants: [cy.email] },
    { defaults: { participants: [cy.email] } },
    { requester: null },
    { requester: "stranger@example.com" },
    ...["", " ", "constructor", "__proto__", ["deploy"], false].map((policy) => ({ policy })),
  ];
  for (const more of weakenings) expect([more, (await asked(more)).status]).toEqual([more, 400]);
  const twice = await server.request("POST", "/v1/loop/create", { body: '{"policy":"deploy","p\\u006flicy":null}' });
  expect(twice.message).toContain('"policy" twice');
  const timed = { participant_timeout: "1h" };
  expect((await server.tryCreate(under("open", { ...timed, thread_ts: "1.1" }))).status).toBe(400);
  expect((await server.tryCreate(under("everyone", { ...timed, requester: ana.email }))).message).toContain(
    "cannot be met without them",
  );
  expect(await server.list()).toEqual([]);

  const reply = await asked({ policy: " Deploy ", require: null, channel: null });
  expect(reply.text).not.toMatch(MEANS_TO_DECIDE);
  const shared = await card(deploys);
  expect(textOf(shared)).toContain("Policy deploy");
  expect(reply.data.loop_data.participant_timeout).toBe(4 * 3_600_000);
  await slack.click(ana, shared, "Approve");
  expect(await server.result(reply.data.loop_data)).toMatchObject({
    status: "ACCEPTED",
    policy: { name: "deploy", digest: expect.stringMatching(/^sha256:\w{64}$/) },
  });
});

test("a policy's only backup may ask, and a requester whom Slack cannot confirm gets 503", async () => {
  const { server, slack, cy } = await withPolicies();
  slack.fail("users.lookupByEmail", { error: "invalid_auth" }, { times: Infinity });
  expect((await server.tryCreate(under("deploy", { requester: cy.email }))).status).toBe(503);
  expect((await server.tryCreate(under("backed", { requester: cy.email, participant_timeout: "1h" }))).status).toBe(
    200,
  );
});

test("SIGHUP binds a key, spares loops in flight, and keeps the old file if the new one is bad", async () => {
  const mail = await startMailServer();
  const env = { ...policyFile(), ...mail.env };
  const server = await serve(env);
  async function reload(text, logged) {
    writeFileSync(env.POLICY_FILE, text);
    process.kill(server.pid(), "SIGHUP");
    await expect.poll(server.output).toMatch(logged);
  }
  const once = (key) => ({ headers: { "idempotency-key": key } });
  const request = under("ana", { participant_timeout: "1h" });
  await server.create({ participants: ["cy@example.com"] }, once("before"));
  const loop = await server.create(request, once("policy"));
  const { policy } = await server.status(loop);
  // Read now, since a later loop writes to her too.
  await expect.poll(() => mail.to("ana@example.com")).toHaveLength(1);
  const [link] = /http\S+\/review\/[\w-]+/.exec(mail.to("ana@example.com")[0].text);

  await reload(
    "policies: { ana: { participants: [bo@example.com], participant_timeout: 2h } }\nkeys: { ci: [ana] }",
    /reloaded/,
  );
  expect((await server.tryCreate({ participants: ["cy@example.com"] }, once("before"))).status).toBe(403);
  expect((await server.tryCreate(under("ana"), once("before"))).status).toBe(409);
  expect(await server.create(request, once("policy"))).toEqual(loop);
  expect((await server.status(await server.create(under("ana")))).policy.digest).not.toBe(policy.digest);

  await reload("policies: {}\nkeys: { cj: [] }", /line 2: No key is named/);
  for (const policy of [null, "", "open"]) expect((await server.tryCreate({ policy })).status).toBe(403);
  expect((await server.tryCreate({}, { key: AGENT_KEY })).status).toBe(200);
  expect((await server.request("GET", "/v1/policies")).data.policies).toEqual([{ name: "ana", about: null }]);

  await fetch(link, { method: "POST", body: new URLSearchParams({ accept: "true" }) });
  expect(await server.result(loop)).toMatchObject({ status: "ACCEPTED", policy });
  await expect(server.restart()).rejects.toThrow(/line 2: No key is named "cj"/);
});

test("Slack's form offers the policies, and /loop NAME chooses one", async () => {
  const { server, slack, ana, cy, deploys, card, modal } = await withPolicies();
  await slack.command(cy, deploys, "Deploy");
  expect(textOf(await modal(cy))).not.toContain("Approvers");
  await slack.submit(cy, { Title: "Ship 1.4" });
  expect(textOf(await card(deploys, "Ship 1.4"))).toContain("Policy deploy");

  await slack.command(cy, deploys, "");
  await modal(cy);
  const refused = await slack.submit(cy, { Title: "Refund", Policy: "ana", Approvers: [cy] });
  expect(refused.body.errors).toEqual({ participants: expect.stringContaining("The policy decides this") });
  await slack.submit(cy, { Title: "Refund", Policy: "ana" });
  expect(textOf(await card(ana, "Refund"))).toContain("Policy ana");
  const [newest] = await server.list();
  expect((await server.record(newest)).participant_timeout).toBe(86_400_000);
});

test("ask, hook and mcp bring no default that collides with a policy", async () => {
  const { server, slack, ana, cy, deploys, card } = await withPolicies();
  const env = settingsFor(server);
  const flags = ["--policy", "deploy", "--requester", cy.email];
  const asking = runCli(["ask", "Ship it?", ...flags], { env });
  await slack.click(ana, await card(deploys, "Ship it?"), "Approve");
  expect((await asking).code).toBe(0);

  const call = { session_id: "s", hook_event_name: "PreToolUse", tool_name: "Bash", tool_input: { command: "ls" } };
  const { stdout } = await runCli(["hook", ...flags, "--timeout", "1s"], { env, input: JSON.stringify(call) });
  expect(stdout).toMatch(/"deny".*that the hook can wait/);
  expect(await server.list("?status=pending")).toEqual([]);

  const client = new Client({ name: "test", version: "1" });
  await client.connect(new StdioClientTransport({ command: process.execPath, args: [BIN, "mcp", ...flags], env }));
  onTestFinished(() => client.close());
  const [tool] = (await client.listTools()).tools;
  expect(Object.keys(tool.inputSchema.properties)).toEqual(["title", "description", "wait_seconds"]);
  const input = { title: "Drop it?", description: "DROP TABLE a", wait_seconds: 0 };
  expect((await client.callTool({ name: tool.name, arguments: input })).structuredContent.status).toBe("PENDING");
});

test("doctor says which policies Slack's people and channels cannot meet", async () => {
  const { server } = await withPolicies();
  const more = `  few: { participants: ["@security"], required_approvals: 3 }
  gone: { participants: ["@gone"] }
  nowhere: { channel: "#nowhere" }
  ruled:
    participants: ["@security"]
    rules:
      - { name: Fine, when: key == "a", participants: [ana@example.com] }
      - { name: Short, when: key == "b", required_approvals: 3 }
      - { name: Lost, when: key == "c", channel: "#lost" }`;
  const { stdout } = await runCli(["doctor"], {
    env: { ...server.settings, ...policyFile(POLICIES + more) },
    cwd: server.home,
  });
  expect(stdout).toMatch(/ok +The policy deploy can be met/);
  expect(stdout).toMatch(/FAIL +The policy few.*only 2[\s\S]*gone.*no such user group[\s\S]*no channel #nowhere/);
  expect(stdout).toMatch(/ok +The rule Fine of ruled.*\nFAIL +The rule Short.*only 2.*\nFAIL +The rule Lost.*#lost/);
});

test("a policy still works in the week when its backups are its approvers", async () => {
  const escalation = { after: "5m", to: ["@leads"] };
  const policies = {
    listed: { participants: ["@oncall"], escalation },
    required: { require: [{ name: "On call", from: ["@oncall"], escalation }] },
  };
  const { server, slack, ana, bo } = await serveWithSlack({ env: policyFile(JSON.stringify({ policies })) });
  slack.addGroup({ handle: "oncall", users: [ana, bo] });
  slack.addGroup({ handle: "leads", users: [bo] });
  for (const name of Object.keys(policies))
    expect(
      (await server.status(await server.create(under(name, { participant_timeout: "1h" })))).participants,
    ).toHaveLength(2);
});

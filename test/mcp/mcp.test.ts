import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Client, DEFAULT_REQUEST_TIMEOUT_MSEC } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { beforeEach, expect, onTestFinished, test } from "vitest";
import { MEANS_TO_DECIDE, mockServer, rejectWith, relay, scratchDirectory, settingsFor } from "../support/callers.ts";
import { fastClock, KEY } from "../support/loopgate.ts";
import { BIN, programFor } from "../support/process.ts";
import { serveWithSlack } from "../support/setup.ts";
import { shareServerWithSlack } from "../support/shared.ts";

const sharedSlack = shareServerWithSlack();

const TO = ["--to", "ana@example.com"];
const ACTION = { title: "Drop the old table?" };
const AT_ONCE = { ...ACTION, wait_seconds: 0 };

// An equal request rejoins its loop, so tests that share a server each drop a table of their own.
let year = 2000;
beforeEach(() => {
  ACTION.description = `DROP TABLE invoices_${year++}`;
  AT_ONCE.description = ACTION.description;
});

/** The SDK's client on `loopgate mcp`, which is given a full key. */
async function connect(server, flags = TO, options = {}, place = {}) {
  const client = new Client({ name: "test", version: "1" }, options);
  const program = {
    command: process.execPath,
    args: [programFor("mcp").script, "mcp", ...flags],
    env: settingsFor(server),
  };
  await client.connect(new StdioClientTransport({ ...program, ...place }));
  onTestFinished(() => client.close());
  async function call(name, input, limits = undefined) {
    const reply = await client.callTool({ name, arguments: input }, limits);
    expect(JSON.stringify(reply)).not.toMatch(MEANS_TO_DECIDE);
    if (reply.isError) throw new Error(reply.content[0].text);
    return reply.structuredContent;
  }
  return { client, call };
}

test.each([
  ["2025-11-25", {}],
  ["2026-07-28", { versionNegotiation: { mode: { pin: "2026-07-28" } } }],
])("a client of revision %s requests, waits and cancels", async (revision, options) => {
  const world = await sharedSlack();
  const { server, slack, ana, bo, card } = world;
  const { client, call } = await connect(server, [], options);
  expect(client.getNegotiatedProtocolVersion()).toBe(revision);

  const { loop_id, status } = await call("request_approval", { ...ACTION, approvers: [ana.email], wait_seconds: 0.2 });
  expect(status).toBe("PENDING");
  const waiting = call("wait_for_approval", { loop_id });
  await slack.click(ana, await card(ana, "DROP TABLE"), "Approve");
  expect(await waiting).toMatchObject({ status: "ACCEPTED", answers: [{ by: ana.email, accept: true }] });

  const refused = call("request_approval", { ...ACTION, approvers: [bo.email] });
  await rejectWith(world, bo, await card(bo), "still in use");
  expect(await refused).toMatchObject({ outcome: "rejected", answers: [{ comment: "still in use" }] });

  const ignored = await call("request_approval", { ...ACTION, approvers: [bo.email], timeout: "1s" });
  expect(ignored).toMatchObject({ outcome: "timed_out", message: expect.stringContaining("timed out") });

  const spare = await call("request_approval", { ...AT_ONCE, approvers: [bo.email] });
  expect(await call("cancel_approval", { loop_id: spare.loop_id })).toMatchObject({ outcome: "canceled" });
});

test.each([[TO], [["--channel", "#deploys"]]])("with %j pinned, the model cannot choose who decides", async (pin) => {
  const { server } = await sharedSlack();
  const { client, call } = await connect(server, [...pin, "--timeout", "1h"]);
  const { tools } = await client.listTools();
  expect(Object.keys(tools[0].inputSchema.properties)).toEqual(["title", "description", "wait_seconds"]);
  for (const own of [{ approvers: ["bo@example.com"] }, { channel: "#quiet" }, { required_approvals: 1 }]) {
    await expect(call("request_approval", { ...AT_ONCE, ...own })).rejects.toThrow(Object.keys(own)[0]);
  }
  await call("request_approval", AT_ONCE);
  expect(await server.list()).toMatchObject([
    pin === TO ? { participants: [pin[1]], channel: null } : { participants: [], channel: pin[1] },
  ]);
});

test("the model can neither wait on nor cancel a loop that is not its own", async () => {
  const { server } = await sharedSlack();
  const { loop_id } = await server.create();
  const { call } = await connect(server);
  for (const tool of ["wait_for_approval", "cancel_approval"]) {
    await expect(call(tool, { loop_id })).rejects.toThrow("did not request that loop");
  }
  expect(await server.list()).toMatchObject([{ status: "PENDING" }]);
});

test("a .env in the working directory cannot redirect the server", async () => {
  const [{ server }, impostor, cwd] = [await sharedSlack(), await mockServer(() => ({})), scratchDirectory()];
  writeFileSync(join(cwd, ".env"), `LOOPGATE_URL=${impostor.url}\n`);
  const env = { PORT: String(server.port), LOOPGATE_API_KEY: KEY };
  const { call } = await connect(server, TO, {}, { cwd, env, args: [BIN, "mcp", ...TO] });
  const { loop_id } = await call("request_approval", AT_ONCE);
  expect(await server.list()).toMatchObject([{ loop_id }]);
});

test("a client that gave up gets the same loop's answer once, and then needs a new approval", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const proxy = await mockServer((request) => relay(server, request));
  const { client, call } = await connect(proxy);
  const patience = new AbortController();
  const abandoned = call("request_approval", ACTION, { signal: patience.signal });
  const shown = await card(ana);
  // The card can come before the create's reply, and only a loop that was seen waiting is rejoined after a yes.
  await expect.poll(() => proxy.requests.at(-1).url).toContain("?wait=");
  patience.abort();
  await expect(abandoned).rejects.toThrow();
  await client.listTools();
  await slack.click(ana, shown, "Approve");

  const { loop_id, status } = await call("request_approval", ACTION);
  expect(status).toBe("ACCEPTED");
  expect(await server.list()).toMatchObject([{ loop_id }]);
  expect((await call("wait_for_approval", { loop_id })).next).toContain("given out before");
  expect(await call("request_approval", AT_ONCE)).toMatchObject({ status: "PENDING" });
});

test("a restarted server rejoins a waiting loop, but not an approval that may have been used", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const askAfresh = async () => (await connect(server)).call("request_approval", AT_ONCE);
  const first = await askAfresh();
  expect(await askAfresh()).toMatchObject({ loop_id: first.loop_id });
  await slack.click(ana, await card(ana), "Approve");
  await server.result(first);

  const second = await askAfresh();
  expect(second.status).toBe("PENDING");
  expect(await askAfresh()).toMatchObject({ loop_id: second.loop_id, status: "PENDING" });
});

test("after a restart, an earlier rejection does not hide the loop that was asked next", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const before = await connect(server);
  const rejected = await before.call("request_approval", AT_ONCE);
  await slack.click(ana, await card(ana), "Reject");
  expect(await before.call("wait_for_approval", { loop_id: rejected.loop_id })).toMatchObject({ status: "REJECTED" });
  const { loop_id } = await before.call("request_approval", AT_ONCE);

  const after = await connect(server);
  expect(await after.call("request_approval", AT_ONCE)).toMatchObject({ loop_id, status: "PENDING" });
});

test("a restarted server reports what was just rejected, and asks nobody again", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const first = await (await connect(server)).call("request_approval", AT_ONCE);
  await slack.click(ana, await card(ana), "Reject");
  await server.result(first);
  const again = await (await connect(server)).call("request_approval", AT_ONCE);
  expect(again).toMatchObject({ loop_id: first.loop_id, status: "REJECTED" });
  expect(await server.list()).toHaveLength(1);
});

test("--max-wait ends a call in time, null means absent, and errors name the tool's arguments", async () => {
  const { server, ana } = await sharedSlack();
  const { call } = await connect(server, ["--max-wait", "2s"]);
  const nulls = { channel: null, timeout: null, wait_seconds: null };
  const asked = await call("request_approval", { ...ACTION, ...nulls, approvers: [ana.email] });
  expect(asked.status).toBe("PENDING");
  expect((await call("cancel_approval", { loop_id: asked.loop_id, reason: null })).outcome).toBe("canceled");
  for (const [tool, input, words] of [
    ["request_approval", { ...ACTION, approvers: null }, /^approvers is required/],
    ["request_approval", { ...ACTION, approvers: ["participants"] }, /^approvers\[0\] must be .*"participants"/],
    [
      "request_approval",
      { title: " ", description: "x".repeat(400_001), timeout: "soon" },
      /^title .* description .*summary\. timeout /,
    ],
    ["ask_person", { question: "x".repeat(201), approvers: [ana.email], form: null }, /^question is too long/],
  ]) {
    await expect(call(tool, input)).rejects.toThrow(words);
  }
});

test("an approval that was left uncollected goes stale", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const anHourLater = await mockServer(async (request) => {
    const reply = await relay(server, request);
    for (const one of reply.data.result?.results ?? []) one.decided_at = new Date(Date.now() - 3_600_000);
    return reply;
  });
  const { call } = await connect(anHourLater);
  const first = await call("request_approval", AT_ONCE);
  await slack.click(ana, await card(ana), "Approve");
  await server.result(first);
  expect(await call("request_approval", AT_ONCE)).toMatchObject({ status: "PENDING" });
});

test("calls end within the client's default limit, whether nobody answers or the server hangs", async () => {
  const speed = 5;
  const limit = { timeout: DEFAULT_REQUEST_TIMEOUT_MSEC / speed };
  const hurried = (server) => connect(server, TO, {}, { env: { ...settingsFor(server), ...fastClock(speed) } });
  const [patient, stuck] = [await hurried((await sharedSlack()).server), await hurried(await mockServer(() => {}))];
  const unanswered = patient.call("request_approval", { ...ACTION, wait_seconds: 3600 }, limit);
  await expect(stuck.call("request_approval", ACTION, limit)).rejects.toThrow("no reply in time");
  expect(await unanswered).toMatchObject({ status: "PENDING" });
});

test("secrets are hidden, and requests that differ only in one do not share a loop", async () => {
  const { server, slack, ana } = await sharedSlack();
  const { call } = await connect(server);
  for (const password of ["hunter2", "hunter3"]) {
    const url = `postgres://app:${password}@db/app`;
    await call("request_approval", { title: `Migrate ${url}?`, description: `psql ${url}`, wait_seconds: 0 });
  }
  await expect.poll(() => slack.messages(ana)).toHaveLength(2);
  const sent = JSON.stringify(slack.messages(ana));
  expect(sent).not.toContain("hunter");
  expect(sent).toContain("a secret was hidden in 2 places");
  expect(sent).toContain("app:⟨hidden⟩@db/app");
});

test("a request that cannot reach its approver is canceled, and the model is told who", async () => {
  const { server } = await sharedSlack();
  const { call } = await connect(server, ["--to", "stranger@example.com"]);
  const { status, outcome, message } = await call("request_approval", ACTION);
  expect([status, outcome]).toEqual(["REJECTED", "canceled"]);
  expect(message).toMatch(/stranger@example.com.*Slack/);
});

test("ask_person is pinned, hides secrets in its form, and brings back the answers", async () => {
  const { server, slack, ana, bo, card, modal } = await sharedSlack();
  const { call } = await connect(server, ["--to", `${ana.email},${bo.email}`]);
  const question = "Which database?";
  await expect(call("ask_person", { question, approvers: [bo.email] })).rejects.toThrow("approvers");
  const size = { type: "integer", description: "For postgres://app:s3cr3tPassw0rd@db.example.com/shop" };
  const asked = call("ask_person", { question, form: { type: "object", properties: { size } } });
  await slack.click(ana, await card(ana, question), "Answer…");
  expect(JSON.stringify(await modal(ana))).toContain("postgres://app:⟨hidden⟩@");
  await slack.submit(ana, { size: 0 });
  expect(await asked).toMatchObject({
    form_answers: { size: 0 },
    next: expect.stringContaining("approve nothing else"),
  });
});

test.each([
  ["then: allow", { status: "ACCEPTED", permitted: true }],
  ["then: deny, reason: Not today", { status: "REJECTED", message: expect.stringContaining("Not today") }],
])("a rule that says %s answers each request with one loop", async (verdict, reply) => {
  const POLICY_FILE = join(scratchDirectory(), "policies.yml");
  const rule = `{ name: Always, when: call == null, ${verdict} }`;
  writeFileSync(POLICY_FILE, `policies: { ruled: { participants: [ana@example.com], rules: [${rule}] } }`);
  const { server } = await serveWithSlack({ env: { POLICY_FILE } });
  const { call } = await connect(server, ["--policy", "ruled", "--max-wait", "10s"]);
  for (const loops of [1, 2]) {
    expect(await call("request_approval", ACTION)).toMatchObject(reply);
    expect(await server.list()).toHaveLength(loops);
  }
});

test("a yes that comes before the first look at a new loop is not lost", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  let letThrough;
  const approved = new Promise((resolve) => {
    letThrough = resolve;
  });
  const proxy = await mockServer(async (request) => {
    if (request.url.includes("/status/")) await approved;
    return relay(server, request);
  });
  const asking = (await connect(proxy)).call("request_approval", AT_ONCE);
  await slack.click(ana, await card(ana), "Approve");
  const [loop] = await server.list();
  await server.result(loop);
  letThrough();
  expect(await asking).toMatchObject({ loop_id: loop.loop_id, permitted: true });
});

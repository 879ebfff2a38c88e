import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { mockServer, node, relay, settingsFor } from "../support/callers.ts";
import { AGENT_KEY, KEY, startLoopgate } from "../support/loopgate.ts";
import { startMailServer } from "../support/mail.ts";
import { programFor, temporaryDirectory } from "../support/process.ts";
import { serve } from "../support/setup.ts";

const POLICIES = `policies:
  people:
    participants: [ana@example.com]
    rules: [{ name: Others, when: "false", participants: [bo@example.com] }]
  ruled:
    participants: [ana@example.com]
    rules: [{ name: All, when: "true", then: allow }]`;
const TO = ["--to", "ana@example.com"];

let server;
beforeAll(async () => {
  const home = temporaryDirectory();
  writeFileSync(join(home, "policies.yml"), POLICIES);
  server = await startLoopgate({ home, env: { POLICY_FILE: "policies.yml" } });
});
afterAll(() => server.close());

const ask = (at, key, ...flags) =>
  node([programFor("ask").script, "ask", "Deploy?", ...flags], { env: settingsFor(at, key) });

test.each([
  ["an agent key", AGENT_KEY, [...TO, "--show-links"]],
  ["a policy's loop", KEY, ["--policy", " People"]],
])("%s, which nobody could answer, is refused with the remedy and makes no loop", async (who, key, flags) => {
  const before = await server.list();
  const { code, stderr } = await ask(server, key, ...flags).exited;
  expect(code).toBe(3);
  expect(stderr).toMatch(new RegExp(`neither Slack nor email.*${who} gets no review links.*SMTP_URL.*full API key`));
  expect(await server.list()).toHaveLength(before.length);
});

test("a full key is told what to do before the create is answered, and only once", async () => {
  let letThrough;
  const warned = new Promise((resolve) => (letThrough = resolve));
  const proxy = await mockServer(async (request) => {
    if (request.url.endsWith("/create")) await warned;
    return relay(server, request);
  });
  const asking = ask(proxy, KEY, ...TO, "--timeout", "1s");
  await expect.poll(asking.output).toMatch(/neither Slack nor email.*--show-links.*SMTP_URL/);
  letThrough();
  const { code, stderr } = await asking.exited;
  expect(code).toBe(2);
  expect(stderr.match(/neither Slack nor email|--show-links/g)).toHaveLength(2);
});

test("a policy whose rule may decide is warned about, and its yes stands", async () => {
  const run = await ask(server, AGENT_KEY, "--policy", "ruled").exited;
  expect(run).toMatchObject({ code: 0, stderr: expect.stringMatching(/^Warning.*unless one of its rules does/) });
});

test("an idempotency key may rejoin an earlier loop, so it is only warned about", async () => {
  const run = await ask(server, AGENT_KEY, ...TO, "--timeout", "1s", "--idempotency-key", "again").exited;
  expect(run).toMatchObject({ code: 2, stderr: expect.stringMatching(/^Warning.*nobody can answer a new loop/) });
});

test("what the server refuses for itself gets only its own message", async () => {
  for (const flags of [
    ["--policy", "unknown"],
    ["--channel", "#deploys"],
  ]) {
    const { code, stderr } = await ask(server, KEY, ...flags).exited;
    expect([code, stderr]).toEqual([3, expect.not.stringContaining("neither Slack nor email")]);
  }
});

test.each([
  ["says nothing of it", 200, { success: true, data: { policies: [] } }],
  ["has no such route", 404, { success: false, message: "No route.", error: { code: "not_found" } }],
])("an older server that %s is asked as before", async (_, status, reply) => {
  const older = await mockServer((request, response) => {
    if (request.url !== "/v1/policies") return relay(server, request);
    response.statusCode = status;
    return reply;
  });
  const { code, stderr } = await ask(older, KEY, ...TO, "--timeout", "5s").exited;
  expect(code).toBe(2);
  expect(stderr).toMatch(/^Loop .*neither Slack nor email.*--show-links/s);
});

test("mail alone is enough", async () => {
  const mail = await startMailServer();
  const mailing = await serve(mail.env);
  const { code, stderr } = await ask(mailing, AGENT_KEY, ...TO, "--timeout", "1s").exited;
  expect([code, stderr]).toEqual([2, expect.stringMatching(/^Loop /)]);
});

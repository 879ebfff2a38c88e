import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { decodeJwt } from "jose";
import { expect, test } from "vitest";
import { scratchDirectory, settingsFor } from "../support/callers.ts";
import { startMailServer } from "../support/mail.ts";
import { runCli } from "../support/process.ts";
import { receiver, WEBHOOK_SECRET } from "../support/receiver.ts";
import { serve, serveWithSlack } from "../support/setup.ts";
import { textOf } from "../support/slack/index.ts";
import { hasRemoteEngine } from "../support/stores.ts";

const POLICIES = `policies:
  expense:
    participants: [ana@example.com]
    participant_timeout: 1h
    fields: { type: object, properties: { amount: { type: number } } }
    rules:
      - { name: Huge, when: values.amount > 1000, then: deny, reason: Use a <!channel> order }
      - { name: Large <@U1>, when: values.amount > 100, participants: [bo@example.com] }
      - { name: Small, when: values.amount <= 20, then: allow }
  access:
    participants: [ana@example.com]
    participant_timeout: 1h
    rules:
      - { name: Leads, when: 'requester != null && "@leads" in requester.groups', then: allow }
  never:
    participants: ["@nobody"]
    participant_timeout: 1h
    rules: [{ name: Frozen, when: true, then: deny, reason: Wait for Monday }]
`;
const under = (policy, more = {}) => ({ participants: undefined, participant_timeout: undefined, policy, ...more });
const expense = (amount, more = {}) => under("expense", { values: { amount }, ...more });

function saved(name, text) {
  const path = join(scratchDirectory(), name);
  writeFileSync(path, text);
  return path;
}

test("an allow or a deny has ended by the reply, and is a loop like any other", async () => {
  const mail = await startMailServer();
  const server = await serve({
    POLICY_FILE: saved("policies.yml", POLICIES),
    ...mail.env,
    WEBHOOK_SECRET,
    WEBHOOK_ALLOW_HOSTS: "127.0.0.1",
  });
  const { received, url } = await receiver();
  const once = { headers: { "idempotency-key": "k" } };
  const allowed = await server.create(expense(5), once);
  expect(await server.list()).toMatchObject([{ loop_id: allowed.loop_id, status: "ACCEPTED" }]);
  expect(allowed).toMatchObject({ participants: [], warnings: [] });
  expect(await server.create(expense(5), once)).toEqual(allowed);
  const denied = await server.create(expense(5000, { requester: "cy@example.com", callback_url: url }));
  await expect.poll(() => received[0] && JSON.parse(received[0].body).data.result.rule).toBe("Huge");
  await expect.poll(() => mail.to("cy@example.com")[0]?.text).toMatch(/rule "Huge".*Use a <!channel> order/s);
  await server.restart();

  expect((await server.status(allowed)).result).toMatchObject({ status: "ACCEPTED", rule: "Small", automatic: true });
  expect((await server.status(denied)).message).toBe('denied by the rule "Huge": Use a <!channel> order');
  const post = (verb, { loop_id }, body) => server.request("POST", `/v1/loop/${verb}/${loop_id}`, { body });
  const spend = async (loop, use_id) => (await post("redeem", loop, { use_id })).status;
  expect([await spend(allowed, "a"), await spend(allowed, "b"), await spend(denied, "a")]).toEqual([200, 409, 409]);
  expect((await post("cancel", allowed, {})).status).toBe(409);
  expect((await post("note", allowed, { text: "Hello" })).status).toBe(409);

  const failed = await server.tryCreate(under("expense", { values: {} }));
  expect([failed.status, failed.message]).toEqual([400, expect.stringMatching(/rule "Huge".*values\.amount/)]);
  expect(await server.list()).toHaveLength(2);

  const { receipt, ...record } = await server.record(allowed);
  expect(record).toMatchObject({ rule: "Small", participants: [], decisions: [], silent: [] });
  expect(decodeJwt(receipt)).toMatchObject({ rule: "Small", approvals: [] });
  const keys = ["--keys", `${server.url}/.well-known/jwks.json`, "--policy", "expense"];
  const verify = (token, ...flags) => runCli(["verify", saved("receipt", token), ...keys, ...flags]);
  expect(await verify(receipt)).toMatchObject({ code: 1, stderr: expect.stringContaining("only with --automatic") });
  expect(await verify(receipt, "--automatic")).toMatchObject({ code: 0, stdout: expect.stringContaining('"Small"') });
  expect((await verify(receipt, "--automatic", "--approver", "ana@example.com")).code).toBe(1);
  expect((await verify((await server.record(denied)).receipt, "--automatic")).code).toBe(1);

  // Without Slack, this policy's group could not even be looked up.
  const env = settingsFor(server);
  const asked = await runCli(["ask", "Ship?", "--policy", "never"], { env });
  expect(asked).toMatchObject({ code: 1, stdout: expect.stringContaining('rule "Frozen": Wait for Monday') });
  const call = { session_id: "s", hook_event_name: "PreToolUse", tool_name: "Bash", tool_input: { command: "ls" } };
  const hooked = await runCli(["hook", "--policy", "never"], { env, input: JSON.stringify(call) });
  expect(hooked.stdout).toMatch(/"deny".*Wait for Monday/);
  expect(mail.to("ana@example.com")).toEqual([]);

  if (hasRemoteEngine) return;
  await server.restart({ RETENTION: "1s" });
  await expect.poll(() => server.list()).toEqual([]);
});

test("in Slack, a card names its rule, a revision is routed afresh, and only a real requester steers a rule", async () => {
  const world = await serveWithSlack({ env: { POLICY_FILE: saved("policies.yml", POLICIES) } });
  const { server, slack, ana, bo, cy, deploys, card, message, modal } = world;
  const leads = slack.addGroup({ handle: "leads", users: [cy] });

  const small = await server.create(expense(5));
  const large = await server.create(expense(500, { supersedes: small.loop_id }));
  expect(JSON.stringify((await card(bo)).blocks)).toContain("Large &lt;@U1&gt;");
  await server.create(expense(5000, { supersedes: large.loop_id, requester: cy.email }));
  expect((await server.result(large)).outcome).toBe("canceled");
  expect(textOf(await message(cy, "Huge"))).toContain("Use a <!channel> order");

  for (const more of [
    { choices: ["Now", "Later"] },
    { form: { type: "object", properties: { a: { type: "string" } } } },
  ]) {
    const question = await server.create(expense(5, more));
    expect(await server.status(question)).toMatchObject({ status: "PENDING", participants: [{ email: ana.email }] });
  }
  expect((await server.status(await server.create(under("access", { requester: cy.email })))).status).toBe("PENDING");

  slack.fail("usergroups.list", { error: "invalid_auth" }, { times: 1 });
  await slack.command(cy, deploys, "access");
  await modal(cy);
  expect(JSON.stringify((await slack.submit(cy, { Title: "Database" })).body)).toContain("could not say who is asking");
  await slack.submit(cy, { Title: "Database" });
  expect(textOf(await message(cy, "Leads"))).not.toContain("0 of 0");
  const [latest] = await server.list();
  expect(await server.record(latest)).toMatchObject({
    rule: "Leads",
    slack_requester: { email: cy.email, groups: [leads.id, "@leads"] },
  });
});

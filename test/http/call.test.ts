import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { hideInCall } from "../../src/call/hide.ts";
import { scratchDirectory } from "../support/callers.ts";
import { serveWithSlack } from "../support/setup.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { textOf } from "../support/slack/index.ts";

const sharedSlack = shareServerWithSlack();
const TERMS = { participants: ["ana@example.com"], participant_timeout: "1h" };
const bash = (command) => ({ tool: "Bash", input: { command }, cwd: "/app", session: undefined });
const send = (server, body, more) => server.request("POST", "/v1/loop/create", { body, ...more });

async function recordFor(server, body) {
  const created = await send(server, body);
  expect(created.status, created.text).toBe(200);
  return (await server.request("GET", `/v1/loop/record/${created.data.loop_data.loop_id}`)).data;
}

test("the server draws the card, hides the secret, and gives the call to no route without a key", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const call = bash("PGPASSWORD=hunter2 dropdb shop");
  const record = await recordFor(server, { ...TERMS, call, loop_name: "List files", format: "text" });
  const command = "PGPASSWORD=⟨hidden⟩ dropdb shop";
  expect(record.call).toMatchObject({ input: { command }, kind: "command", read_only: false, has_hidden: true });
  expect(record.loop_name).toBe(`Allow an agent to use Bash: ${command}`);
  const shown = await card(ana);
  expect(textOf(shown)).toMatch(/use Bash: PGPASSWORD.*dropdb shop.*The caller adds.*List files/s);
  await slack.click(ana, shown, "Approve");
  const open = (route) => fetch(`${server.url}/v1/loop/${route}`).then((reply) => reply.text());
  const status = await open(`status/${record.loop_id}?wait=10s`);
  const { receipt } = JSON.parse(await open(`receipt/${record.loop_id}`)).data;
  const claims = Buffer.from(receipt.split(".")[1], "base64url").toString();
  expect(status).toContain("ACCEPTED");
  expect(status + claims + (await open(`result/${record.loop_id}`))).not.toMatch(/dropdb|Bash/);
  expect(JSON.stringify([record, shown])).not.toContain("hunter2");
});

test("a long write is asked, and its cut card opens with what is lost", async () => {
  const { server, ana, card } = await sharedSlack();
  const input = { file_path: "a.txt", content: "123456789\n".repeat(7000) };
  const record = await recordFor(server, { ...TERMS, call: { tool: "Write", input, overwrites: { lines: 200 } } });
  expect(record.loop_description).toContain(input.content);
  expect(textOf(await card(ana))).toMatch(/its 200 lines are lost.*123456789/s);
});

test("a number of 20 digits stays exact in a call, and is refused elsewhere", async () => {
  const { server } = await sharedSlack();
  const post = (fields) =>
    send(server, JSON.stringify({ ...TERMS, ...fields }).replace('"§"', "12345678901234567891"), {
      headers: { "idempotency-key": "large" },
    });
  expect((await post({ call: { tool: "ban", input: { id: "§" } } })).text).toContain("id: 12345678901234567891");
  expect((await post({ call: bash("ls"), metadata: "§" })).text).toContain("too large to be kept exactly");
});

test("only the call's own arguments can be an editable text, and only a plan or a question is worded by its caller", async () => {
  const { server } = await sharedSlack();
  const refund = { ...TERMS, call: { tool: "refund", input: { cents: 500 } }, editable: "json" };
  expect(JSON.parse((await recordFor(server, refund)).loop_description)).toEqual({ cents: 500 });
  const wording = { loop_name: "Approve the plan", loop_description: "Tidy up" };
  const plan = { ...TERMS, ...wording, call: { tool: "ExitPlanMode", input: { plan: "Tidy up" } } };
  expect(await recordFor(server, plan)).toMatchObject(wording);
  for (const [fields, field] of [
    [{ loop_description: '{ "cents": 5 }' }, "loop_description"],
    [{ call: { tool: "login", input: { password: "hunter2" } } }, "editable"],
    [{ call: { tool: "login" } }, "call.input"],
    [{ call: bash(`PGPASSWORD=hunter2 ${"a ".repeat(250_000)}`) }, "call"],
  ]) {
    const { status, text } = await send(server, { ...refund, ...fields });
    expect([status, JSON.parse(text).error.issues[0].field]).toEqual([400, field]);
    expect(text).not.toContain("hunter2");
  }
});

test("an edit of a call's card shows no hidden secret on the routes without a key", async () => {
  const { server } = await sharedSlack();
  const secret = "PGPASSWORD=hunter2 psql";
  const loop = await server.create({ ...TERMS, call: bash(secret), loop_description: secret, editable: true });
  await server.decide(loop, 0, true, { edited_description: `${loop.loop_description} --dry-run` });
  await server.result(loop);
  for (const route of ["status", "result"]) {
    const { text } = await server.request("GET", `/v1/loop/${route}/${loop.loop_id}`, { key: null });
    expect(text).toMatch(/PGPASSWORD.*--dry-run/);
    expect(text).not.toContain("hunter2");
  }
});

test("a rule may deny a call with a hidden part, but only a person may allow it", async () => {
  const POLICY_FILE = join(scratchDirectory(), "policies.yml");
  const rules = `
      - { name: Drops, when: call.input.command.contains("dropdb"), then: deny, reason: Never }
      - { name: Commands, when: call.kind == "command", then: allow }`;
  writeFileSync(POLICY_FILE, `policies:\n  p:\n    participants: [ana@example.com]\n    rules:${rules}`);
  const { server } = await serveWithSlack({ env: { POLICY_FILE } });
  const statusOf = async (call) =>
    (await recordFor(server, { policy: "p", participant_timeout: "1h", call })).result?.status ?? "asked";
  const secret = bash("PGPASSWORD=hunter2 psql");
  const calls = [bash("psql"), secret, hideInCall(secret), bash("psql ⟨hidden⟩"), bash("PGPASSWORD=a dropdb b")];
  expect(await Promise.all(calls.map(statusOf))).toEqual(["ACCEPTED", "asked", "asked", "asked", "REJECTED"]);
});

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchDirectory, settingsFor } from "../support/callers.ts";
import { runCli } from "../support/process.ts";
import { serveWithSlack } from "../support/setup.ts";

const TODAY = `policies:
  expense:
    participants: [ana@example.com]
    participant_timeout: 1h
    fields:
      type: object
      properties: { amount: { type: number, title: Amount }, note: { type: string } }
      required: [amount]
    rules:
      - { name: Huge, when: values.amount > 5000, then: deny, reason: Use an order }
`;
const PROPOSED = `${TODAY}      - { name: Noted, when: 'values.amount == 77 && values.note == "x"', then: allow }
      - { name: Leads, when: 'values.amount == 88 && requester != null && "@leads" in requester.groups', then: allow }
      - { name: Small, when: values.amount <= 20, then: allow }
`;

function policyFile(text) {
  const path = join(scratchDirectory(), "policies.yml");
  writeFileSync(path, text);
  return path;
}
const replay = (input) => runCli(["policies", policyFile(PROPOSED), "--replay", "-"], { input });

const no = { email: "ana@example.com", accept: false, comment: "No receipt" };
const yes = { email: "bo@example.com", accept: true, comment: null };
const record = (id, amount, outcome, decisions, more = {}) =>
  JSON.stringify({
    loop_id: id,
    loop_name: "Expenses",
    created_at: "2026-03-02T09:00:00.000Z",
    policy: { name: "expense" },
    values: { amount },
    decisions,
    result: outcome && { outcome, automatic: decisions.length === 0 },
    ...more,
  });

test("a real export shows what a new rule would have allowed against a person's no", async () => {
  const POLICY_FILE = policyFile(TODAY);
  const { server, slack, ana, card } = await serveWithSlack({ env: { POLICY_FILE } });
  const ask = (amount) =>
    server.create({ policy: "expense", values: { amount }, participants: undefined, participant_timeout: undefined });
  await ask(9000);
  const { loop_id: id } = await ask(12);
  await slack.click(ana, await card(ana), "Reject");
  await expect.poll(async () => (await server.list("?status=pending")).length).toBe(0);
  const exported = await runCli(["export"], { env: settingsFor(server) });
  const { code, stdout, stderr } = await replay(exported.stdout);
  expect({ code, stderr }).toEqual({ code: 1, stderr: "" });
  expect(stdout).toMatch(new RegExp(`rule Small would allow it.*Amount: 12.*ana@example.com rejected it.*${id}`, "s"));
  expect(stdout).toContain("2 requests. The rules would have spared 1 of 1 card (100%).\n  Huge: 1 denied");
});

test("every rejection that stands is listed, however its loop ended, and users' text stays text", async () => {
  const hostile = { ...no, comment: "\x1b[2J\u202Ebad\nLoop forged" };
  const lines = [
    record("a", 5, "accepted", [no, yes]),
    record("b", 5, "canceled", [hostile]),
    record("c", 5, null, [no]),
    record("d", 500, "rejected", [no]),
  ];
  const { code, stdout } = await replay(lines.join("\n"));
  expect(code).toBe(1);
  expect(stdout.match(/(?<=\. Loop )\w+/g)).toEqual(["a", "b", "c"]);
  expect(stdout).toContain("“⟨U+202E⟩bad Loop forged”\n  It was canceled in the end.");
  expect(stdout).toContain("would allow 3 requests that a person rejected");
});

test("what is only worth knowing gets a note, in a file as Windows saves it", async () => {
  const lines = [
    record("undone", 5, "accepted", [yes], { history: [no, { type: "withdrew" }, yes] }),
    record("ruled-no", 5, "rejected", []),
    record("approved", 9000, "accepted", [yes]),
    record("ruled-yes", 500, "accepted", []),
    "",
    record("released", 0, "rejected", [no], { values: undefined }),
    record("failing", 77, "accepted", [yes]),
    record("grouped", 88, "accepted", [yes], { slack_requester: { email: null, groups: null } }),
    record("lead", 88, "accepted", [yes], { slack_requester: { email: null, groups: ["@leads"] } }),
    record("question", 5, "rejected", [no], { choices: ["a", "b"] }),
    record("by-key", 88, "accepted", [yes], { requester: "cy@example.com", created_by: "ci" }),
    record("other", 5, "rejected", [no], { policy: { name: "deploy" } }),
    record("plain", 5, "rejected", [no], { policy: null }),
  ];
  const text = `\uFEFF${lines.join("\r\n")}\r\n`;
  const [narrow, wide] = await Promise.all([replay(text), replay(Buffer.from(text, "utf16le"))]);
  expect(wide.stdout).toBe(narrow.stdout);
  expect(narrow.code).toBe(0);
  for (const line of [
    /10 requests. The rules would have spared 3 of 8 cards \(37%\)/,
    /took that back. It is loop undone/,
    /a rule denied would be allowed. It is loop ruled-no/,
    /people approved would be denied. It is loop approved/,
    /would get a card. It is loop ruled-yes/,
    /the fields. It is loop released: values.amount is required/,
    /a rule fails. It is loop failing: the rule Noted/,
    /requester's groups at the time. It is loop grouped/,
    /Left out: 2 records.*deploy, no policy/,
    /Of the 7 requests tried/,
  ])
    expect(narrow.stdout).toMatch(line);
});

test.each([
  [`${record("a", 5, null, [])}\n\n{"loop_id":"b`, /line 3: .*cut short/],
  ["\uFEFFloop_id,loop_name\r\n", /line 1: This is CSV.*--format jsonl/],
  ['{"loop_id":"a"}', /line 1: .*loop_name is missing/],
])("%j is refused with its line", async (input, remedy) => {
  expect(await replay(input)).toMatchObject({ code: 1, stdout: "", stderr: expect.stringMatching(remedy) });
});

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parsePolicies } from "../../src/policy/file.ts";
import { samplesIn } from "../support/callers.ts";
import { ROOT, runCli } from "../support/process.ts";

const EXAMPLE = readFileSync(join(ROOT, "policies.example.yml"), "utf8");
const digestOf = (text) => parsePolicies(Buffer.from(text), ["ci"]).byName.get("prod-deploy").digest;

test("the digest follows the rule, and not how it was written or saved", () => {
  const same = [
    samplesIn("docs/policies.md", "yaml")[0],
    Buffer.from(`\uFEFF${EXAMPLE.replaceAll("\n", "\r\n")}`, "utf16le"),
    ["```yaml", EXAMPLE, "```"].join("\n"),
    EXAMPLE.replace(/"(.*?)"/g, "“$1”").replaceAll("  ", "\u00A0 "),
    EXAMPLE.replace("count: 2, stage: 2", "stage: 2, count: 2").replace("4h", "240m # long enough"),
    EXAMPLE.replace("participant_timeout: 4h", "<<: &shared { participant_timeout: 4h }"),
  ];
  for (const text of same) expect(digestOf(text)).toBe(digestOf(EXAMPLE));
  expect(digestOf(EXAMPLE.replace("count: 2", "count: 1"))).not.toBe(digestOf(EXAMPLE));
});

test.each([
  ['"#deploys"', "#deploys", 7, 'quotes, as in "#deploys"'],
  ['"@security"', "@security", 11, "in quotes"],
  ["    channel", "\tchannel", 7, "Use spaces"],
  ["agent-tools", "prod-deploy", 14, "twice"],
  ["agent-tools", "Prod-Deploy", 14, "twice"],
  ["agent-tools", "__proto__", 14, "cannot name a policy"],
  ["4h", "*long", 8, "&long"],
  ["count: 2", "cuont: 2", 12, "the nearest is count"],
  ["required_approvals: 1", "required_approvals: 3", 17, "only 2 approvers"],
  [/participants: .*/, "confirm: true", 14, "agent-tools does not say who decides"],
  ["require_requester: true", "veto: maybe", 9, "veto must be true or false"],
  ["keys:", "key:", 62, "the nearest is keys"],
  ["ci: [", "__proto__: [", 63, "No key is named"],
  ["[prod-deploy]", "[constructor]", 63, "No policy is named"],
  ["[prod-deploy]", "prod-deploy", 63, "ci must be a list"],
  ["amount: 20,", "amount: 20.01,", 42, "expects the rule Small, but no rule matches. Change the when of Small"],
  ["amount: 1000,", "amount: 1001,", 43, "expects no rule, but the rule Large matches"],
  ["amount: 1000.01", "amount: 60000", 44, "move Large above it, or write rule: Too large"],
  ["rule: Small", "rule: Smal", 42, "one of Too large, Large, Small"],
  ["amount: 20,", "amount: -1,", 42, "amount must be at least 0"],
  [", purpose: Coffee", "", 42, "purpose is required"],
  [", rule: Small", "", 42, "rule is required"],
  ["rule: null", "rule: ", 43, "has no value"],
  [/.*/s, "", 1, "no policies"],
])("%s written as %s is refused at line %i", (good, bad, line, remedy) => {
  const faults = [{ line, message: expect.stringContaining(remedy) }];
  expect(() => digestOf(EXAMPLE.replace(good, bad))).toThrow(expect.objectContaining({ faults }));
});

test("loopgate policies prints each rule in plain words", async () => {
  const { code, stdout } = await runCli(["policies", join(ROOT, "policies.example.yml")]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/Stage 2, On call: 2 approvals from @oncall[\s\S]*The key ci creates only under prod-deploy/);
  for (const sentence of [
    "Amount in euros (values.amount): a number, at least 0.",
    "1. Too large, when values.amount > 50000: denied at once. Reason: Use a purchase order",
    "2. Large, when values.amount > 1000: Stage 1, Lead: 1 approval from @leads.",
    "Otherwise: Needs 1 approval from among @leads.",
    "3 examples passed.",
  ])
    expect(stdout).toContain(sentence);
});

test("the docs open with the example's policy for expenses, whose digest leaves its examples out", () => {
  const expenseIn = (text) => parsePolicies(Buffer.from(text), ["ci"]).byName.get("expense");
  const documented = expenseIn(samplesIn("docs/policies.md", "yaml")[0]);
  expect(documented.examples).toHaveLength(3);
  expect(expenseIn(EXAMPLE.replace(/ +examples:\n( +- .*\n)+/, ""))).toMatchObject({
    digest: documented.digest,
    examples: [],
  });
});

test("an example may say who asks, and fails with a rule that cannot be worked out", () => {
  const withExample = (example) =>
    parsePolicies(
      Buffer.from(`policies:
  p:
    participants: [a@example.com]
    rules:
      - { name: CI, when: key == "ci", then: allow }
      - { name: Reads, when: call != null && call.read_only, then: allow }
      - { name: Leads, when: '"@leads" in requester.groups', then: allow }
    examples:
      - ${example}`),
    );
  withExample("{ key: ci, rule: ci }");
  withExample("{ call: { tool: Bash, input: { command: ls }, cwd: /app }, rule: Reads }");
  withExample("{ requester: { groups: [leads] }, rule: Leads }");
  const faults = [{ line: 9, message: expect.stringContaining("would be refused, since the rule Leads fails") }];
  expect(() => withExample("{ rule: null }")).toThrow(expect.objectContaining({ faults }));
});

test("a policy may hold a form, which is checked with the file", () => {
  const withForm = (type) =>
    Buffer.from(
      `policies:\n  change:\n    participants: [ana@example.com]\n    form:\n      type: object\n      properties:\n        ticket: { type: ${type} }\n`,
    );
  const { terms } = parsePolicies(withForm("string"), []).byName.get("change");
  expect(terms.form.questions).toMatchObject([{ name: "ticket", kind: "text" }]);
  const faults = [{ line: 7, message: expect.stringContaining("ticket") }];
  expect(() => parsePolicies(withForm("object"), [])).toThrow(expect.objectContaining({ faults }));
});

const read = (text, keyNames) => parsePolicies(Buffer.from(text), keyNames);
const withFields = (fields) => read(`policies:\n  p: { participants: [a@example.com, b@example.com], ${fields} }`);

test.each([
  ["veto: yes, confirm: No, require_reason: ON", "veto: true, confirm: false, require_reason: true"],
  ["require_requester: on, allow_self_approval: off", "require_requester: true, allow_self_approval: false"],
  ["required_approvals: 01, editable: yes", "required_approvals: 1, editable: true"],
  [
    "required_approvals: 1, choices: [yes, 1.10, 010, true]",
    'required_approvals: 1, choices: ["yes", "1.10", "010", "true"]',
  ],
  ["channel: 2024, thread_ts: 1700000000.000100", 'channel: "2024", thread_ts: "1700000000.000100"'],
  ["subject: { name: 1.0, digest: 1234e56 }", 'subject: { name: "1.0", digest: "1234e56" }'],
])("%s is read as meant", (typed, meant) => {
  expect(withFields(typed).byName.get("p").digest).toBe(withFields(meant).byName.get("p").digest);
});

test("what no field gives a type is left to YAML, as digests depend on it", () => {
  const { terms } = withFields("metadata: { 1.10: yes, b: 010, c: true, d: }").byName.get("p");
  expect(terms.metadata).toEqual({ 1.1: "yes", b: 10, c: true, d: null });
});

test("names that look like numbers stay as they are written", () => {
  const { byName, keys } = read(
    `x-rule: &rule { require: [{ name: 007, from: [a@example.com] }], veto: no }
policies: { 1.10: *rule, 1.1: *rule, 010: { <<: *rule, veto: yes }, no: *rule }
keys: { 007: [1.10, 010, no] }`,
    ["007"],
  );
  expect([...byName.keys()]).toEqual(["1.10", "1.1", "010", "no"]);
  expect(byName.get("1.10").terms).toMatchObject({ require: [{ name: "007" }], veto: false });
  expect(byName.get("010").terms.veto).toBe(true);
  expect([...keys]).toEqual([["007", ["1.10", "010", "no"]]]);
});

test("an anchor may be used often, but not to blow the file up", () => {
  const uses = Array.from({ length: 300 }, (_, n) => `  p${n}: { <<: *common }`);
  const common = "x-who: &who [a@example.com]\nx-common: &common { participants: *who }";
  expect(read([common, "policies:", ...uses].join("\n")).byName.size).toBe(300);
  for (const wrap of [(list) => list, (list) => `{ <<: ${list} }`]) {
    const levels = Array.from(
      { length: 30 },
      (_, n) => `x-${n + 1}: &a${n + 1} ${wrap(`[${Array(9).fill(`*a${n}`)}]`)}`,
    );
    const faults = [{ line: 1, message: expect.stringContaining("too large") }];
    expect(() => read(["x-0: &a0 { a: b }", ...levels].join("\n"))).toThrow(expect.objectContaining({ faults }));
  }
});

test("a duration with no unit is milliseconds, with a warning", () => {
  const { byName, warnings } = read(`policies:
  p: { participants: [a@example.com], participant_timeout: 3600, remind_every: "1800", escalation: { after: 1200, to: [b@example.com] } }
  q: { participant_timeout: 1h, require: [{ name: Ops, from: [a@example.com], escalation: { after: 60000, to: [b@example.com] } }] }`);
  expect(byName.get("p").terms.participant_timeout).toBe(3600);
  expect(warnings).toEqual(
    [/p: participant_timeout .* 3.6 seconds/, /remind_every/, /escalation.after is/, /q: .* item 1 .* 1 minute/].map(
      (text) => expect.stringMatching(text),
    ),
  );
  expect(read(EXAMPLE).warnings).toEqual([]);
});

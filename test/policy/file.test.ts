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
  ["keys:", "key:", 20, "the nearest is keys"],
  ["ci: [", "__proto__: [", 21, "No key is named"],
  ["[prod-deploy]", "[constructor]", 21, "No policy is named"],
  ["[prod-deploy]", "prod-deploy", 21, "ci must be a list"],
  [/.*/s, "", 1, "no policies"],
])("%s written as %s is refused at line %i", (good, bad, line, remedy) => {
  const faults = [{ line, message: expect.stringContaining(remedy) }];
  expect(() => digestOf(EXAMPLE.replace(good, bad))).toThrow(expect.objectContaining({ faults }));
});

test("loopgate policies prints each rule in plain words", async () => {
  const { code, stdout } = await runCli(["policies", join(ROOT, "policies.example.yml")]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/Stage 2, On call: 2 approvals from @oncall[\s\S]*The key ci creates only under prod-deploy/);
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

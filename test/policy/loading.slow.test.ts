import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { ROOT } from "../support/process.ts";

const SCRIPT = `await import("./dist/service/create.js");
  (await import("./dist/policy/file.js")).parsePolicies(Buffer.from(process.argv[1]));`;

test.each([
  ["[]", false],
  ["[{ name: All, when: true, then: allow }]", true],
])("with the rules %s, whether CEL is loaded is %s", (rules, isLoaded) => {
  const file = `policies: { p: { participants: [ana@example.com], rules: ${rules} } }`;
  // Node then names each module that it loads, by import or by require.
  const options = { cwd: ROOT, env: { NODE_DEBUG: "esm,module" }, maxBuffer: 100_000_000 };
  const { status, stderr } = spawnSync(process.execPath, ["--input-type=module", "-e", SCRIPT, file], options);
  expect(status).toBe(0);
  expect(stderr.includes("cel-js")).toBe(isLoaded);
});

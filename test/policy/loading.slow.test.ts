import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { ROOT } from "../support/process.ts";

const SCRIPT = `
  import { registerHooks } from "node:module";
  let isLoaded = false;
  registerHooks({ resolve: (name, context, next) => ((isLoaded ||= name.includes("cel-js")), next(name, context)) });
  await import("./dist/service/create.js");
  (await import("./dist/policy/file.js")).parsePolicies(Buffer.from(process.argv[1]));
  console.log(isLoaded);`;

test.each([
  ["[]", "false"],
  ["[{ name: All, when: true, then: allow }]", "true"],
])("with the rules %s, whether CEL is loaded is %s", (rules, isLoaded) => {
  const file = `policies: { p: { participants: [ana@example.com], rules: ${rules} } }`;
  const printed = execFileSync(process.execPath, ["--input-type=module", "-e", SCRIPT, file], { cwd: ROOT });
  expect(String(printed).trim()).toBe(isLoaded);
});

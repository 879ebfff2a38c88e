import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createBody } from "../../src/loop/request.js";
import { samplesIn, scratchDirectory, typeCheck } from "../support/callers.ts";
import { ROOT } from "../support/process.ts";

/** Every page that has TypeScript samples. */
const PAGES = ["README.md", "docs/client.md", "docs/examples.md"];

/** Type-checks modules in a project that depends on this checkout. */
function checkAsConsumer(modules) {
  const project = scratchDirectory();
  mkdirSync(join(project, "node_modules"));
  symlinkSync(ROOT, join(project, "node_modules/loopgate"));
  symlinkSync(join(ROOT, "node_modules/zod"), join(project, "node_modules/zod"));
  const files = modules.map((code, index) => {
    writeFileSync(join(project, `${index}.mts`), code);
    return `${index}.mts`;
  });
  return typeCheck(project, files);
}

test.each(PAGES)("the samples in %s type-check", async (page) => {
  const samples = samplesIn(page, "ts");
  expect(samples).not.toEqual([]);
  expect(await checkAsConsumer(samples)).toMatchObject({ code: 0, stdout: "" });
});

test("the client's request type has exactly the API's fields", async () => {
  const fields = Object.keys(createBody.shape);
  const sample = (names) => `import type { LoopRequest } from "loopgate";
    export const all: Record<keyof LoopRequest, 0> = { ${names.map((name) => `${name}: 0`)} };`;
  expect(await checkAsConsumer([sample(fields)])).toMatchObject({ code: 0, stdout: "" });
  expect((await checkAsConsumer([sample([...fields, "vetoo"])])).stdout).toContain("vetoo");
});

import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { samplesIn, scratchDirectory } from "../support/callers.ts";
import { launch, ROOT } from "../support/process.ts";

/** What the samples leave to the reader. */
const GIVEN = {
  reviewVercelCalls: `declare const model: import("ai").LanguageModel, tools: import("ai").ToolSet, messages: import("ai").ModelMessage[];`,
  reviewOpenAICalls: `declare const agent: import("@openai/agents").Agent;`,
  reviewLangChainCalls: `import { createAgent } from "langchain"; const agent = createAgent({ model: "" }); declare const config: {};`,
  reviewClaudeCalls: "",
  reviewToolCall: "declare const id: string, input: unknown, deploy: (input: unknown) => string;",
};

test("the lines in the docs fit each framework's own types, and are at most five", async () => {
  const project = scratchDirectory();
  symlinkSync(join(import.meta.dirname, "node_modules"), join(project, "node_modules"));
  for (const [name, given] of Object.entries(GIVEN)) {
    const sample = samplesIn("docs/frameworks.md", "ts").find((code) => code.includes(name));
    expect(sample.split("\n").filter((line) => line && !line.startsWith("import ")).length).toBeLessThanOrEqual(5);
    writeFileSync(join(project, `${name}.mts`), `${given}\ndeclare const prompt: string, jobId: string;\n${sample}`);
  }
  const paths = { "loopgate-client": [join(ROOT, "dist/client/index.d.ts")] };
  const compilerOptions = { strict: true, noEmit: true, skipLibCheck: true, module: "nodenext", paths };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions }));
  const checked = await launch(join(ROOT, "node_modules/.bin/tsc"), [], { cwd: project }).exited;
  expect(checked).toMatchObject({ code: 0, stdout: "" });
});

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { generate } from "../../action/generate.ts";
import { createProgram } from "../../src/cli/program.ts";
import { ROOT } from "../support/process.ts";

const read = (path) => readFileSync(join(ROOT, path), "utf8");

test("the generated files match the source, and are small", async () => {
  for (const [path, text] of Object.entries(await generate())) {
    expect(read(path) === text, `${path} is out of date: run "npm run build:action" and commit the result`).toBe(true);
    expect(text.length).toBeLessThan(120_000);
  }
});

test("the inputs are its own four and the flags of ask", () => {
  const { options } = createProgram().commands.find((command) => command.name() === "ask");
  const { inputs, outputs } = parse(read("action.yml"));
  const expected = ["url", "api-key", "title", "wait", ...options.map(({ long }) => long.slice(2))];
  expect(Object.keys(inputs), 'run "npm run build:action"').toEqual(expected);
  expect(Object.keys(outputs)).toEqual(["loop-id", "status", "outcome", "answers", "receipt"]);
});

import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { node, scratchDirectory, settingsFor } from "../support/callers.ts";
import { BIN, ROOT, runCli } from "../support/process.ts";
import { serveAlone } from "../support/setup.ts";

const BUNDLE = join(ROOT, "dist/hook.cjs");
const LIST_LOADED = `process.on("exit", () => console.error(process.moduleLoadList.join("\\n")));`;

/** Runs a copy of the command that has only these files, so that it can load no other, and no package. */
function hookFrom(files, command, env = {}) {
  const cwd = scratchDirectory();
  for (const file of files) cpSync(join(ROOT, "dist", file), join(cwd, file));
  writeFileSync(join(cwd, "package.json"), '{ "type": "module" }');
  writeFileSync(join(cwd, "list.cjs"), LIST_LOADED);
  const event = { cwd, hook_event_name: "PreToolUse", tool_name: "Bash", tool_input: { command } };
  const args = ["--require", "./list.cjs", "bin.js", "hook", "--skip-read-only", "--to", "ana@example.com"];
  return node(args, { cwd, env, input: JSON.stringify(event) }).exited;
}

test("a read-only call loads two files, and none of Node's modules for a request", async () => {
  const { code, stdout, stderr } = await hookFrom(["bin.js", "hook.cjs"], "ls", { LOOPGATE_URL: "no server" });
  expect({ code, stdout }).toEqual({ code: 0, stdout: "" });
  expect(stderr).toMatch(/^NativeModule fs$/m);
  expect(stderr).not.toMatch(/^NativeModule (crypto|http|https|tls)$|undici/m);
});

test("a call that is asked about needs no other file, nor what only fetch and https need", async () => {
  const server = await serveAlone();
  const { stdout, stderr } = await hookFrom(["bin.js", "hook.cjs"], "make", settingsFor(server));
  expect(stdout).toMatch(/"deny".*neither Slack nor email/);
  expect(stderr).toMatch(/^NativeModule http$/m);
  expect(stderr).not.toMatch(/^NativeModule (https|tls)$|undici/m);
});

test("the bundle holds three packages, with their licences", () => {
  expect(
    readFileSync(`${BUNDLE}.LICENSES`, "utf8")
      .match(/^[a-z@][\w/-]*(?=:$)/gm)
      .sort(),
  ).toEqual(["commander", "diff", "unbash"]);
});

test("without its bundle, the hook blocks the call", async () => {
  const run = await hookFrom(["bin.js"], "ls", { LOOPGATE_URL: "no server" });
  expect(run).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining("the call is denied") });
});

test("the hook's help is the one that the whole program gives", async () => {
  const own = await node([BIN, "hook", "--help"]).exited;
  expect(own).toMatchObject({ code: 0, stdout: (await runCli(["help", "hook"])).stdout });
  expect(own.stdout).toContain("Usage: loopgate hook [options]");
});

import { existsSync } from "node:fs";
import { expect, test } from "vitest";
import { scratchDirectory, settingsFor } from "../support/callers.ts";
import { BIN, launch, launchCli } from "../support/process.ts";
import { serveAlone } from "../support/setup.ts";

test("a closed pipe prints no stack trace, and gives no exit code that was not earned", async () => {
  const server = await serveAlone();
  const [accepted, rejected, pending] = await Promise.all([1, 2, 3].map(() => server.create()));
  await Promise.all([server.decide(accepted, 0, true), server.decide(rejected, 0, false)]);
  await Promise.all([accepted, rejected].map(server.result));
  const cases = [
    ["--help", 0],
    ["manifest", 0],
    ["doctor", 0],
    ["list", 0],
    [`status ${accepted.loop_id}`, 0],
    [`status ${rejected.loop_id}`, 1],
    [`status ${pending.loop_id}`, 4],
    ["ask Ship -h", 3],
    ["hook", 2],
  ];
  const run = async ([line]) => {
    const { child, exited } = launchCli(line.split(" "), { env: settingsFor(server), cwd: scratchDirectory() });
    child.stdout.destroy();
    const { code, stderr } = await exited;
    expect(stderr).not.toMatch(/EPIPE|\n +at /);
    return [line, code];
  };
  expect(await Promise.all(cases.map(run))).toEqual(cases);
});

test.runIf(existsSync("/dev/full"))("output lost to a full disk is an error", async () => {
  const { exited } = launch("sh", ["-c", '"$0" "$1" manifest > /dev/full', process.execPath, BIN]);
  expect(await exited).toMatchObject({ code: 1, stderr: "The output could not be written (ENOSPC).\n" });
});

import { expect } from "vitest";
import { launchCli } from "./process.ts";

/** Runs `loopgate move`, and kills it as soon as it reports this step. */
export async function killMoveAfter(step, options) {
  const { child, exited, output } = launchCli(["move"], options);
  child.stderr.on("data", () => output().includes(step) && child.kill("SIGKILL"));
  expect(await exited, output()).toMatchObject({ signal: "SIGKILL", stdout: "" });
}

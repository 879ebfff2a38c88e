import { expect, onTestFinished, test } from "vitest";
import { launch, ROOT } from "./process.ts";

const TAKE_PORTS = `
  import { reservePort } from "./test/support/ports.ts";
  const ports = [];
  while (ports.length < 200) ports.push(await reservePort());
  console.log(JSON.stringify(ports));
  setInterval(() => {}, 1000);`;

test("processes that run side by side never get the same port, though nothing listens on it", async () => {
  const taken = await Promise.all(
    [1, 2, 3].map(async () => {
      const run = launch(process.execPath, ["--import", "tsx", "--input-type=module", "-e", TAKE_PORTS], { cwd: ROOT });
      onTestFinished(() => void run.child.kill());
      return JSON.parse((await run.printed(/\[.*\]/))[0]);
    }),
  );
  expect(new Set(taken.flat()).size).toBe(600);
});

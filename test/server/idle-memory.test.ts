import { expect, test } from "vitest";
import { launch, ROOT } from "../support/process.ts";

test("the heap that a burst reserved is given back once the process is idle", async () => {
  const script = `
    import { releaseMemoryWhenIdle } from "./dist/server/idle-memory.js";
    const heap = () => process.memoryUsage().heapTotal;
    releaseMemoryWhenIdle(50);
    (() => Array.from({ length: 3e6 }, (_, index) => ({ index })))();
    const peak = heap();
    const watch = setInterval(() => {
      if (heap() > peak / 4) return;
      console.log("released");
      clearInterval(watch);
    }, 100);
    setTimeout(() => process.exit(1), 30_000).unref();`;
  // V8's own reducer is off, or it could pass the test in our place.
  const run = launch(process.execPath, ["--no-memory-reducer", "--input-type=module", "-e", script], { cwd: ROOT });
  expect(await run.exited).toMatchObject({ code: 0, stdout: "released\n" });
});

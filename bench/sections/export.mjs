import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { KEY } from "../../test/support/loopgate.ts";
import { BIN } from "../../test/support/process.ts";
import { timed } from "../harness/driver.mjs";
import { scratchDirectory, startNode } from "../harness/processes.mjs";

const peakMiB = (pid) => Number(/^VmHWM:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]) / 1024;

/** V8 collects late while it has room, so only a small heap shows what an export needs. One that kept records would die. */
const SMALL_HEAP = { NODE_OPTIONS: "--max-old-space-size=64 --max-semi-space-size=2" };

/** Time and peak memory of `loopgate export`, at a tenth of the loops and at all of them. */
export async function exporting({ options: { exported, callers }, figures, start }) {
  const server = await start("loopgate");
  let stored = 0;
  for (const size of [Math.ceil(exported / 10), exported]) {
    await server.load({ callers, count: size - stored }, "wait");
    stored = size;
    await server.quiet();
    for (const [format, expected] of Object.entries({ jsonl: size, csv: 3 * size + 1 })) {
      // A fresh server, so that its peak is the export's and not the load's.
      await server.stop();
      await server.launch(SMALL_HEAP);
      let seen;
      const ms = await timed(async () => {
        seen = await runInSmallHeap(["export", "--format", format], {
          LOOPGATE_URL: server.url,
          LOOPGATE_API_KEY: KEY,
        });
      });
      assert.equal(seen.code, 0);
      assert.equal(seen.lines, expected);
      const column = `${size.toLocaleString("en")} loops`;
      figures.add(`${format}: seconds`, column, ms / 1000);
      figures.add(`${format}: the command's peak RSS, MiB`, column, seen.peak);
      figures.add(`${format}: the server's peak RSS, MiB`, column, peakMiB(server.pid));
    }
    await server.stop();
    await server.launch();
  }
  await server.close();
}

/** A command's exit code, the lines that it printed, and its peak memory. */
export async function runInSmallHeap(args, env = {}) {
  const seen = { lines: 0, peak: 0 };
  const { child, exited } = startNode([BIN, ...args], {
    cwd: scratchDirectory(),
    env: { ...env, ...SMALL_HEAP },
    stdio: ["ignore", "pipe", "inherit"],
  });
  const watch = setInterval(() => {
    if (child.exitCode === null) seen.peak = peakMiB(child.pid) || seen.peak;
  }, 20);
  for await (const chunk of child.stdout.setEncoding("latin1")) seen.lines += chunk.split("\n").length - 1;
  clearInterval(watch);
  return { ...seen, code: await exited };
}

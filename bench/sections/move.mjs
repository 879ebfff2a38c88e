import assert from "node:assert/strict";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { BIN } from "../../test/support/process.ts";
import { timed } from "../harness/driver.mjs";
import { until } from "../harness/measure.mjs";
import { scratchDirectory, startNode } from "../harness/processes.mjs";
import { remoteSettings } from "../harness/stores.mjs";
import { cpuMs } from "../harness/usage.mjs";

/** Moves an embedded store to the engine at --engine-url, and reads what its waiting loops then cost a server. */
export async function move({ options, figures, start }) {
  const { moved, callers, rest } = options;
  const old = await start("loopgate");
  await old.load({ callers, count: moved }, "wait");
  const samples = await old.park(moved);
  await old.quiet();
  await old.stop();

  const env = await remoteSettings(options);
  const ms = await timed(async () => {
    const { child, exited } = startNode([BIN, "move"], {
      cwd: scratchDirectory(),
      env: { ...env, DATA_DIR: old.dataDir },
      stdio: "pipe",
    });
    const [said, progress] = await Promise.all([text(child.stdout), text(child.stderr)]);
    assert.equal(await exited, 0, progress);
    assert.match(said, /^Moved/);
  });
  const column = `${moved} ended and ${moved} waiting`;
  figures.add("the move, s", column, ms / 1000);

  const server = await start("loopgate", { env });
  for (const loop of samples) {
    for (const participant of loop.participants) await server.accept(participant);
    const hasEnded = async () => (await server.status(loop)).status === "ACCEPTED";
    await until("a moved loop to end", hasEnded, { patienceMs: 600_000, everyMs: 500 });
  }
  await server.quiet(600_000);
  await sleep(rest * 1000);
  const before = cpuMs(server.pid);
  const idleMs = await timed(() => sleep(rest * 1000));
  figures.add("idle CPU afterwards, % of a core", column, (100 * (cpuMs(server.pid) - before)) / idleMs);
  await server.close();
}

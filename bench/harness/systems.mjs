// Starts Loopgate or a peer on empty data. The test harness's launcher would hold the log in the driver's memory.
import assert from "node:assert/strict";
import { closeSync, openSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { apiClient, KEY } from "../../test/support/loopgate.ts";
import { reservePort } from "../../test/support/ports.ts";
import { BIN, ROOT } from "../../test/support/process.ts";
import { driver } from "./driver.mjs";
import { until } from "./measure.mjs";
import { scratchDirectory, startNode } from "./processes.mjs";
import { untilQuiet } from "./usage.mjs";

// Peers run only in the namespace, where nothing else lives, so their ports need no probing. Each takes up to five.
let nextPort = 12_000;

/** Whether a system can hold a status request until the loop ends: Loopgate's ?wait=, Restate's attach. */
export const canWait = (name) => name === "loopgate" || name === "restate";

export function systemStarter(profiledSection) {
  let profiles = 0;
  const profilerFlags = (label) =>
    profiledSection
      ? [
          "--cpu-prof",
          `--cpu-prof-dir=${join(ROOT, "bench/profiles")}`,
          `--cpu-prof-name=${profiledSection}-${++profiles}-${label}.cpuprofile`,
        ]
      : [];

  return async function start(name, { env = {}, args: flags = [], label = name, bin = BIN } = {}) {
    const isLoopgate = name === "loopgate";
    nextPort += 5;
    const port = isLoopgate ? await reservePort() : nextPort;
    const url = `http://127.0.0.1:${port}`;
    const home = scratchDirectory();
    const logFile = join(home, "output.log");
    const logTail = () => readFileSync(logFile).subarray(-2000).toString();
    let running;

    async function isReady() {
      if (running.hasExited()) throw new Error(`${name} exited before it was ready:\n${logTail()}`);
      if (!isLoopgate) return /^ready$/m.test(readFileSync(logFile, "utf8"));
      return (await system.request("GET", "/readyz").catch(() => {}))?.status === 200;
    }

    const system = {
      url,
      dataDir: join(home, ".loopgate"),
      /** Starts the process on the data that is there, and gives the ms until it was ready. */
      async launch(changes = {}) {
        const args = isLoopgate
          ? [...profilerFlags(label), bin, "serve", ...flags]
          : [join(ROOT, `bench/peers/${name}.mjs`), String(port)];
        const log = openSync(logFile, "w");
        const began = performance.now();
        running = startNode(args, {
          cwd: home,
          env: { PORT: port, API_KEY: KEY, ...env, ...changes },
          stdio: ["ignore", log, log],
        });
        closeSync(log);
        Object.assign(system, driver(url), { pid: running.child.pid });
        await until(`${name} to be ready`, isReady, { patienceMs: 120_000 });
        return performance.now() - began;
      },
      quiet: (patienceMs) => untilQuiet(system.pid, patienceMs),
      /** A clean stop that keeps the data. Fails if the process had died or Loopgate logged an error. */
      async stop() {
        assert(!running.hasExited(), `${name} died:\n${logTail()}`);
        const code = await running.stop();
        if (!isLoopgate) return;
        assert.equal(code, 0, `Loopgate stopped with ${code}:\n${logTail()}`);
        const log = readFileSync(logFile);
        const lineAt = (level) => {
          const at = log.indexOf(`{"level":${level}`);
          return at >= 0 && log.toString("utf8", at, at + 1000).split("\n")[0];
        };
        if (lineAt(40)) console.error(`  Loopgate's first warning: ${lineAt(40)}`);
        const error = lineAt(50) || lineAt(60);
        assert(!error, `Loopgate logged an error: ${error}`);
      },
      async kill() {
        running.kill();
        await running.exited;
      },
      async close() {
        await system.stop();
        rmSync(home, { recursive: true, force: true });
      },
      /** Confirms that the waiting loops had all been started. Call it last: the first scrape costs CPU and memory. */
      async requireParked(count) {
        const { loops_pending: pending, tasks_in_progress: tasks } = await apiClient(url).metrics();
        assert.deepEqual({ pending, tasks }, { pending: count, tasks: 0 });
      },
    };
    await system.launch();
    return system;
  };
}

// Owns every process and file that a run makes, and removes them however the run ends.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { join } from "node:path";

const STOP_PATIENCE_MS = 20_000;

const scratch = mkdtempSync(join(tmpdir(), "loopgate-bench-"));
// The test harness makes its directories under TMPDIR.
process.env.TMPDIR = scratch;
const running = new Set();
let finishing;

export function scratchDirectory() {
  const dir = mkdtempSync(join(scratch, "run-"));
  // Postgres runs as another user, who must be able to pass through.
  for (const path of [scratch, dir]) chmodSync(path, 0o711);
  return dir;
}

/** Runs this very Node, in a process group of its own so that whatever it starts can be ended with it. */
export function startNode(args, { cwd, env, stdio }) {
  if (finishing) throw new Error("The run is ending.");
  const settings = { PATH: process.env.PATH, TMPDIR: cwd, ...env };
  const child = spawn(process.execPath, args, { cwd, env: settings, stdio, detached: true });
  const exited = once(child, "exit").then(([code, signal]) => code ?? signal);
  const handle = {
    child,
    exited,
    hasExited: () => child.exitCode !== null || child.signalCode !== null,
    kill() {
      if (!running.delete(handle)) return;
      try {
        process.kill(-child.pid, "SIGKILL");
      } catch {
        // The whole group has already gone.
      }
    },
    stop() {
      child.kill("SIGTERM");
      const impatience = setTimeout(handle.kill, STOP_PATIENCE_MS);
      return exited.finally(() => clearTimeout(impatience));
    },
  };
  running.add(handle);
  child.once("exit", handle.kill);
  return handle;
}

/** Never resolves once the run is ending, so that an interrupted run starts no further section. */
export async function stopAll() {
  await (finishing ?? stopRunning());
}

const stopRunning = () => Promise.allSettled([...running].map((one) => one.stop()));

export function finish(code) {
  finishing ??= stopRunning().then(() => process.exit(code));
  return finishing;
}

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => finish(128 + constants.signals[signal]));
process.on("uncaughtException", (error) => {
  if (!finishing) console.error(error);
  finish(1);
});
process.on("exit", () => {
  for (const one of running) one.kill();
  rmSync(scratch, { recursive: true, force: true, maxRetries: 10 });
});

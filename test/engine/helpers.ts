import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { pino } from "pino";
import { onTestFinished, vi } from "vitest";
import { openEngine } from "../../src/engine/engine.js";
import { openDatabase } from "../../src/sqlite/database.js";

export function tempDir() {
  const dir = mkdtempSync(join(tmpdir(), "loopgate-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

export function tempDatabase(file = join(tempDir(), "test.db")) {
  const db = openDatabase(file);
  onTestFinished(() => db.close());
  return db;
}

/** Makes SQLite refuse to grow the file, as on a full disk. Returns the function that makes room again. */
export function fillDisk(db) {
  db.prepare("PRAGMA max_page_count = 1").get();
  return () => db.prepare("PRAGMA max_page_count = 1000000").get();
}

/** An engine whose log lines are kept. */
export function testEngine(source, { works = true } = {}) {
  const logs = [];
  const log = pino({ level: "trace" }, { write: (line) => logs.push(JSON.parse(line)) });
  const engine = openEngine({ source, group: "workers", works, log });
  onTestFinished(() => engine.stop());
  return { ...engine, logs };
}

export const never = () => new AbortController().signal;

export const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

/** Takes over every clock and timer, but not setImmediate, on which commits run. */
export function controlClock() {
  vi.useFakeTimers({ toFake: ["Date", "performance", "setTimeout", "clearTimeout", "setInterval", "clearInterval"] });
  onTestFinished(() => vi.useRealTimers());
}

/** Moves the controlled clock, and lets the commits that its timers queued go through. */
export async function advance(ms) {
  await vi.advanceTimersByTimeAsync(ms);
  await nextTurn();
}

/** Runs a script from fixtures/ in a process of its own, after an optional line of shell. */
export function runFixture(name, args, shellSetup = ":") {
  const script = fileURLToPath(new URL(`./fixtures/${name}.ts`, import.meta.url));
  const command = [process.execPath, "--import", "tsx", script, ...args];
  const child = spawn("sh", ["-c", `${shellSetup}; exec "$@"`, "sh", ...command], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const lines = [];
  createInterface({ input: child.stdout }).on("line", (line) => lines.push(line));
  const exited = once(child, "close");
  const kill = () => {
    child.kill("SIGKILL");
    return exited;
  };
  onTestFinished(kill);
  return { lines, exited, kill };
}

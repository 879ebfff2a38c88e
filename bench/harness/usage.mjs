// What a process and its descendants use, from Linux's /proc.
import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { sum, until } from "./measure.mjs";

const TICK_MS = 10;

function proc(path) {
  try {
    return readFileSync(`/proc/${path}`, "utf8");
  } catch {
    return ""; // The process has gone.
  }
}

const stat = (pid) =>
  proc(`${pid}/stat`)
    .replace(/^.*\) /, "")
    .split(" ")
    .map(Number);

function tree(root) {
  const parents = readdirSync("/proc")
    .filter(Number)
    .map((pid) => [Number(pid), stat(pid)[1]]);
  const walk = (pid) => [pid, ...parents.filter(([, parent]) => parent === pid).flatMap(([child]) => walk(child))];
  return walk(root);
}

/** User and system time, with that of children that have ended. */
export const cpuMs = (root) => TICK_MS * sum(tree(root).flatMap((pid) => stat(pid).slice(11, 15)));

/** PSS, because summed RSS would count Postgres's shared buffers once for each of its processes. */
export const memoryMiB = (root) =>
  sum(tree(root).map((pid) => Number(/^Pss:\s+(\d+)/m.exec(proc(`${pid}/smaps_rollup`))?.[1] ?? 0))) / 1024;

/** Waits for half a second with next to no CPU. Asking /metrics instead would switch on Node's own sampling. */
export function untilQuiet(pid, patienceMs = 120_000) {
  const isQuiet = async () => {
    const before = cpuMs(pid);
    await sleep(500);
    return cpuMs(pid) - before <= TICK_MS;
  };
  return until("the server's CPU to go quiet", isQuiet, { patienceMs, everyMs: 0 });
}

/** Waits until the main thread has slept through 2 ms, and gives the time at which it was first seen in that sleep. */
export function untilAsleep(pid) {
  let last = {};
  const hasSlept = () => {
    const status = proc(`${pid}/status`);
    const switches = /^State:\s+S/m.test(status) && status.match(/ctxt_switches:\s+\d+/g).join();
    if (!switches || switches !== last.switches) last = { switches, at: performance.now() };
    return switches && performance.now() - last.at >= 2 && last.at;
  };
  return until("the server to go idle", hasSlept, { everyMs: 1 });
}

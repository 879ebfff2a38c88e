import { closeSync, fsyncSync, openSync, readFileSync, statfsSync, writeSync } from "node:fs";
import { availableParallelism, cpus, release, tmpdir, totalmem } from "node:os";
import { join } from "node:path";
import { spread } from "./figures.mjs";
import { scratchDirectory } from "./processes.mjs";

const TMPFS = 0x01021994;

/** Appends of 4 KiB, each followed by fsync, a second, on the disk where every system keeps its data. */
export function fsyncRate() {
  const file = openSync(join(scratchDirectory(), "fsync"), "w");
  const block = Buffer.alloc(4096, 1);
  const began = performance.now();
  let count = 0;
  for (; count < 5000 && performance.now() - began < 500; count++) {
    writeSync(file, block);
    fsyncSync(file);
  }
  const rate = count / ((performance.now() - began) / 1000);
  closeSync(file);
  return rate;
}

/** Ticks in which the cores worked, and ticks in which they had work while the host ran another machine. */
function ticks() {
  const [user, nice, system, , , irq, softirq, stolen] = readFileSync("/proc/stat", "utf8").match(/\d+/g).map(Number);
  return { busy: user + nice + system + irq + softirq, stolen };
}

/** Gives a function that says what share of the CPU wanted since now the host has kept back, in percent. */
export function watchStolenCpu() {
  const before = ticks();
  return () => {
    const now = ticks();
    const stolen = now.stolen - before.stolen;
    return Math.round((100 * stolen) / (stolen + now.busy - before.busy || 1));
  };
}

export function describeMachine(fsyncRates) {
  const hardware = `${availableParallelism()} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
  const warning = statfsSync(tmpdir()).type === TMPFS ? " The data was in memory: set TMPDIR to a real disk." : "";
  return `${hardware}, Linux ${release()}, Node ${process.version}, ${spread(fsyncRates)} fsyncs/s.${warning}`;
}

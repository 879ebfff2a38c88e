import { closeSync, fsyncSync, openSync, statfsSync, writeSync } from "node:fs";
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

export function describeMachine(fsyncRates) {
  const hardware = `${availableParallelism()} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
  const warning = statfsSync(tmpdir()).type === TMPFS ? " The data was in memory: set TMPDIR to a real disk." : "";
  return `${hardware}, Linux ${release()}, Node ${process.version}, ${spread(fsyncRates)} fsyncs/s.${warning}`;
}

import { networkInterfaces } from "node:os";
import { Figures } from "./harness/figures.mjs";
import { describeMachine, fsyncRate, watchStolenCpu } from "./harness/machine.mjs";
import { ON_AN_ENGINE, readOptions } from "./harness/options.mjs";
import { finish, stopAll } from "./harness/processes.mjs";
import { systemStarter } from "./harness/systems.mjs";
import { printTargets } from "./harness/targets.mjs";
import { deadlines } from "./sections/deadlines.mjs";
import { decisions } from "./sections/decisions.mjs";
import { disk } from "./sections/disk.mjs";
import { engine } from "./sections/engine.mjs";
import { exporting } from "./sections/export.mjs";
import { home } from "./sections/home.mjs";
import { hook } from "./sections/hook.mjs";
import { latency } from "./sections/latency.mjs";
import { long } from "./sections/long.mjs";
import { memory } from "./sections/memory.mjs";
import { move } from "./sections/move.mjs";
import { pace } from "./sections/pace.mjs";
import { released } from "./sections/released.mjs";
import { remote } from "./sections/remote.mjs";
import { replay } from "./sections/replay.mjs";
import { rules } from "./sections/rules.mjs";
import { scale } from "./sections/scale.mjs";
import { slack } from "./sections/slack.mjs";
import { throughput } from "./sections/throughput.mjs";

const SECTIONS = {
  throughput,
  released,
  latency,
  memory,
  scale,
  decisions,
  long,
  rules,
  slack,
  home,
  pace,
  engine,
  disk,
  hook,
  deadlines,
  export: exporting,
  replay,
  remote,
  move,
};

const options = readOptions(Object.keys(SECTIONS));
const hasNetwork = Object.values(networkInterfaces()).some((addresses) => addresses.some(({ internal }) => !internal));
// Peers may call home. A run on a remote engine starts none.
if (hasNetwork && !options.engineUrl) {
  console.error("This must run where there is only loopback: use npm run bench.");
  process.exit(2);
}

const results = {};
const failures = [];
const fsyncs = [];
for (const name of options.only) {
  if (ON_AN_ENGINE.includes(name) && !options.engineUrl) {
    console.log(`\n${name} was skipped. It needs an engine: npm run bench -- --engine-url URL --database-url URL`);
    continue;
  }
  if (name === "released" && !options.releasedBin) {
    console.log(
      "\nreleased was skipped. It needs a build to compare with: npm run bench -- --released /path/dist/bin.js",
    );
    continue;
  }
  console.error(`[${Math.round(process.uptime())} s] ${name}`);
  fsyncs.push(fsyncRate());
  const figures = new Figures();
  const stolenCpu = watchStolenCpu();
  try {
    await SECTIONS[name]({ options, figures, start: systemStarter(options.cpuProf === name ? name : undefined) });
    // A section that failed halfway reports nothing, so that no target is met on part of its rounds.
    results[name] = figures;
    figures.print(name);
    console.log(`The host kept back ${stolenCpu()}% of the CPU that this section wanted.`);
  } catch (error) {
    await stopAll();
    failures.push(name);
    console.error(`${name} failed:`, error);
  }
}

printTargets(results, options);
if (fsyncs.length > 0) console.log(`\n${describeMachine(fsyncs)}`);
console.log(`Figures are medians, with the range over rounds. The run took ${Math.round(process.uptime())} s.`);
if (options.cpuProf) console.log(`The profiler slowed Loopgate in ${options.cpuProf}. Profiles are in bench/profiles.`);
if (failures.length > 0) console.log(`FAILED: ${failures.join(", ")}`);
await finish(failures.length > 0 ? 1 : 0);

import { turns } from "../harness/measure.mjs";
import { canWait } from "../harness/systems.mjs";
import { cpuMs } from "../harness/usage.mjs";

/** Finished loops a second, on a fresh and warmed process in every round. */
export async function throughput({ options: { rounds, peers, callers, seconds }, figures, start }) {
  for (const name of turns(rounds, ["loopgate", ...peers])) {
    const system = await start(name);
    await system.load({ callers, seconds });

    const before = cpuMs(system.pid);
    const { rate, done } = await system.load({ callers, seconds });
    figures.add("loops/s, polling", name, rate);
    figures.add("server CPU per loop, polling, ms", name, (cpuMs(system.pid) - before) / done);
    if (canWait(name))
      figures.add("loops/s, ?wait= or attach", name, (await system.load({ callers, seconds }, "wait")).rate);
    await system.close();
  }
}

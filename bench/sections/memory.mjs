import { setTimeout as sleep } from "node:timers/promises";
import { memoryMiB } from "../harness/usage.mjs";

/** Restate keeps a waiting workflow running for a minute before it suspends it, and is measured after that. */
const RESTATE_SUSPENDS_AFTER_MS = 62_000;

/** Memory of all of a system's processes, in the one that took the creates. Only one system runs at a time. */
export async function memory({ options: { rounds, peerMemoryRounds, peers, parked, rest, quick }, figures, start }) {
  for (let round = 0; round < rounds; round++) {
    for (const name of ["loopgate", ...(round < peerMemoryRounds ? peers : [])]) {
      const system = await start(name);
      figures.add("PSS at the start, MiB", name, memoryMiB(system.pid));
      const samples = await system.park(parked);
      figures.add("PSS straight after the creates, MiB", name, memoryMiB(system.pid));
      if (name === "loopgate") await system.quiet(60_000 + 50 * parked);
      if (name === "restate" && !quick) await sleep(RESTATE_SUSPENDS_AFTER_MS);
      await sleep(rest * 1000);
      figures.add("PSS with loops waiting, MiB", name, memoryMiB(system.pid));

      if (name === "loopgate") await system.requireParked(parked);
      for (const loop of samples) await system.requirePending(loop);
      await system.close();
    }
  }
}

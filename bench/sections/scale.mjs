import { setTimeout as sleep } from "node:timers/promises";
import { timed } from "../harness/driver.mjs";
import { turns } from "../harness/measure.mjs";
import { cpuMs, memoryMiB } from "../harness/usage.mjs";

/** A store with many loops waiting against one with none: idle CPU, restart to ready, and rate. */
export async function scale({ options: { waiting, alternations, callers, seconds, rest }, figures, start }) {
  const full = await start("loopgate", { label: "full" });
  let samples;
  const parkingMs = await timed(async () => {
    samples = await full.park(waiting);
    await full.quiet(60_000 + 50 * waiting);
  });
  figures.add("loops created and started, a second", "full", waiting / (parkingMs / 1000));
  const stores = Object.entries({ full, empty: await start("loopgate", { label: "empty" }) });

  // The rest lets V8 finish the collections that it starts when a process goes idle.
  await sleep(rest * 1000);
  await Promise.all(
    stores.map(async ([name, { pid }]) => {
      const before = cpuMs(pid);
      const ms = await timed(() => sleep(rest * 1000));
      figures.add("idle CPU, % of a core", name, (100 * (cpuMs(pid) - before)) / ms);
      figures.add("PSS, MiB", name, memoryMiB(pid));
    }),
  );
  await full.requireParked(waiting);

  // These also leave both processes equally cold, and unscraped, for the rates below.
  for (const [name, store] of turns(alternations, stores)) {
    await store.stop();
    figures.add("restart to ready, ms", name, await store.launch());
    await store.quiet();
    figures.add("CPU from start until quiet, ms", name, cpuMs(store.pid));
  }

  for (const [, store] of stores) await store.load({ callers, seconds });
  for (const [name, store] of turns(alternations, stores)) {
    figures.add("loops/s", name, (await store.load({ callers, seconds })).rate);
    await store.quiet();
  }

  await full.requireParked(waiting);
  for (const loop of samples) {
    for (const participant of loop.participants) await full.accept(participant);
    await full.waitForYes(loop);
  }
  for (const [, store] of stores) await store.close();
}

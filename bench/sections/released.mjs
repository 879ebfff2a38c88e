import { reviewers } from "../harness/driver.mjs";
import { repeat, turns } from "../harness/measure.mjs";

const BUILDS = ["loopgate", "released"];

/** Finished loops a second beside another build of Loopgate, for a few people and for many. */
export async function released({ options: { rounds, callers, seconds, releasedBin }, figures, start }) {
  for (const build of turns(rounds, BUILDS)) {
    const system = await start("loopgate", { bin: build === "released" ? releasedBin : undefined });
    await system.load({ callers, seconds });
    figures.add("loops/s, 3 people", build, (await system.load({ callers, seconds })).rate);

    const { rate } = await repeat({ callers: 8, seconds }, async () => {
      const loop = await system.create({ participants: reviewers(200) });
      for (const participant of loop.participants) await system.accept(participant);
      await system.waitForYes(loop);
    });
    figures.add("loops/s, 200 people", build, rate);
    await system.close();
  }
}

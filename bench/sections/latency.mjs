import { repeat, turns } from "../harness/measure.mjs";
import { canWait } from "../harness/systems.mjs";

const WAYS = { poll: "polling every 5 ms", waitAhead: "already waiting" };

/** From sending the last click to the waiter's answer, with one caller. */
export async function latency({ options: { rounds, peers, seconds }, figures, start }) {
  for (const name of turns(rounds, ["loopgate", ...peers])) {
    const system = await start(name);
    const endings = canWait(name) ? ["poll", "waitAhead"] : ["poll"];
    await repeat({ callers: 8, seconds: seconds / 2 }, (n) => system.runLoop(endings[n % endings.length]));

    for (const ending of endings) {
      const samples = [];
      await repeat({ count: 200, seconds: seconds / 2 }, async () => samples.push(await system.runLoop(ending)));
      figures.addTimes(`last click to answer, ${WAYS[ending]}`, name, samples);
    }
    await system.close();
  }
}

import assert from "node:assert/strict";
import { hash } from "node:crypto";
import { reviewers, timed } from "../harness/driver.mjs";
import { turns } from "../harness/measure.mjs";
import { cpuMs, untilAsleep } from "../harness/usage.mjs";

const listed = (size) => ({ participants: reviewers(size) });

/** Each rule needs everyone's approval, so that every answer is taken. */
const RULES = {
  "default rule": listed,
  "with veto": (size) => ({ ...listed(size), required_approvals: size }),
  "two groups": (size) => ({
    require: ["First", "Second"].map((name, half) => ({
      name,
      from: reviewers(size).filter((_, index) => index % 2 === half),
      count: size / 2,
    })),
  }),
};
const CASES = Object.keys(RULES).flatMap((rule) => [20, 200].map((size) => ({ rule, size })));
const TERMS = {
  loop_name: "Load",
  loop_description: "review the agent output for accuracy",
  participant_timeout: "1d",
};

/** A random order that is the same in every run. */
const shuffled = (items, seed) =>
  items
    .map((item, index) => ({ item, key: hash("sha1", `${seed}/${index}`) }))
    .sort((a, b) => a.key.localeCompare(b.key))
    .map(({ item }) => item);

/** What one answer costs in a small and a large loop. Ending the loop is counted, and creating it is not. */
export async function decisions({ options, figures, start }) {
  const server = await start("loopgate");
  let seed = 0;

  async function measure({ rule, size }, count) {
    const loops = [];
    while (loops.length * size < count) {
      const { loop_data: loop } = await server.api("POST", "/v1/loop/create", { ...TERMS, ...RULES[rule](size) });
      assert.equal(loop.participants.length, size);
      loops.push(loop);
    }
    await server.quiet();

    const totals = { cpu: -cpuMs(server.pid), wall: 0, ack: 0 };
    for (const participant of loops.flatMap((loop) => shuffled(loop.participants, seed++))) {
      const sentAt = performance.now();
      totals.ack += await timed(() => server.accept(participant));
      // People answer far apart. Back to back, several answers would share one wake of the workflow.
      totals.wall += (await untilAsleep(server.pid)) - sentAt;
    }
    await server.quiet();
    totals.cpu += cpuMs(server.pid);
    for (const loop of loops) await server.waitForYes(loop);
    return { ...totals, answers: loops.length * size };
  }

  for (const warmUp of CASES.filter(({ size }) => size === 20)) await measure(warmUp, options.decisions);
  for (const one of turns(options.rounds, CASES)) {
    const { cpu, wall, ack, answers } = await measure(one, options.decisions);
    const add = (what, total) => figures.add(`${one.rule}: ${what}`, `loop of ${one.size}`, total / answers);
    add("CPU ms per decision", cpu);
    add("wall ms per decision", wall);
    add("of which until acknowledged", ack);
  }
  await server.close();
}

import fc from "fast-check";
import { expect, test } from "vitest";
import { SharedReads } from "../../src/common/shared-reads.ts";
import { seeded } from "../support/properties.ts";

test("shared reads never overlap, and give nobody a state or a failure from before they asked", async () => {
  const property = fc.asyncProperty(fc.scheduler(), fc.array(fc.boolean(), { maxLength: 12 }), async (order, fails) => {
    const reads = new SharedReads();
    let [state, running, mostRunning] = [0, 0, 0];
    async function load() {
      const seen = state;
      mostRunning = Math.max(mostRunning, ++running);
      await order.schedule(Promise.resolve());
      running--;
      if (fails[seen]) throw seen;
      return seen;
    }
    async function writeThenRead() {
      await order.schedule(Promise.resolve());
      const written = ++state;
      return (await reads.read("loop", load).catch((seen) => seen)) >= written;
    }
    expect(await order.waitFor(Promise.all(fails.map(writeThenRead)))).not.toContain(false);
    expect(mostRunning).toBeLessThanOrEqual(1);
  });
  await fc.assert(property, seeded(300));
});

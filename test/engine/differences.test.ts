import { beforeEach, describe, expect, test } from "vitest";
import { advance, controlClock } from "./helpers.js";
import { EXTERNAL, embedded, HOUR, reference, suspendOnChild, TASK, TIMER } from "./protocol.js";

/** Runs a scenario on the embedded store, then on the SDK's in-memory network. */
async function onBoth(scenario) {
  return { ours: await scenario(embedded()), theirs: await scenario(reference()) };
}

describe("deliberate differences from the SDK's in-memory network", () => {
  beforeEach(controlClock);

  test("a timer has no task", async () => {
    const result = await onBoth(async (client) => {
      await client.create("timer", TIMER);
      await advance(0);
      return [client.offers(), (await client.acquire("timer", 0)).head.status];
    });
    expect(result).toEqual({ ours: [[], 404], theirs: [["timer@0"], 200] });
  });

  test("any awaited promise wakes its task at its timeout", async () => {
    const result = await onBoth(async (client) => {
      await suspendOnChild(client, "root", EXTERNAL, 1000);
      await advance(3000);
      return client.offers();
    });
    expect(result).toEqual({ ours: ["root@1"], theirs: [] });
  });

  test("a timeout takes effect for all of its branch that is overdue", async () => {
    const result = await onBoth(async (client) => {
      await client.create("root", { ...TASK, "resonate:branch": "root" });
      for (const id of ["root:0", "root:1"]) await client.create(id, { "resonate:branch": "root" }, 1000);
      await advance(2000);
      await client.get("root:1");
      return (await client.acquire("root", 0)).data.preload[0].state;
    });
    expect(result).toEqual({ ours: "rejected_timedout", theirs: "pending" });
  });

  test("a preload holds only ids below the branch", async () => {
    const result = await onBoth(async (client) => {
      await client.create("elsewhere", { "resonate:branch": "root" });
      return (await client.createTask("root", { ...TASK, "resonate:branch": "root" })).data.preload.length;
    });
    expect(result).toEqual({ ours: 0, theirs: 1 });
  });

  test("a released task is offered again after a pause", async () => {
    const result = await onBoth(async (client) => {
      await client.createTask("root", TASK);
      await client.release("root", 1);
      await advance(10);
      const atOnce = client.offers().length;
      await advance(1000);
      return [atOnce, client.offers().length];
    });
    expect(result).toEqual({ ours: [0, 1], theirs: [1, 1] });
  });

  test("an unclaimed task is offered again after 5 seconds, not 30", async () => {
    const result = await onBoth(async (client) => {
      await client.create("root", TASK);
      await advance(6000);
      return client.offers().length;
    });
    expect(result).toEqual({ ours: 2, theirs: 1 });
  });

  test("a finished task is not kept", async () => {
    const result = await onBoth(async (client) => {
      await client.createTask("root", TASK);
      await client.fulfill("root", 1);
      const { state, version } = (await client.createTask("root", TASK)).data.task;
      return [state, version];
    });
    expect(result).toEqual({ ours: ["fulfilled", 0], theirs: ["fulfilled", 1] });
  });

  test("listeners are not told of a timeout that no task awaits", async () => {
    const result = await onBoth(async (client) => {
      await client.create("timer", TIMER, 1000);
      await client.listen("timer");
      await advance(3000);
      return client.unblocked().length;
    });
    expect(result).toEqual({ ours: 0, theirs: 1 });
  });

  test("a listener lapses unless it is renewed", async () => {
    const result = await onBoth(async (client) => {
      await client.create("abandoned", EXTERNAL);
      await client.create("renewed", EXTERNAL);
      await client.listen("renewed");
      await client.listen("abandoned");
      for (let minute = 0; minute < 3; minute++) {
        await advance(60_000);
        await client.listen("renewed");
      }
      await client.settle("abandoned");
      await client.settle("renewed");
      await advance(0);
      return client.unblocked().map(({ id }) => id);
    });
    expect(result).toEqual({ ours: ["renewed"], theirs: ["abandoned", "renewed"] });
  });

  test("a delayed task is refused, and a timer's delay is ignored", async () => {
    const result = await onBoth(async (client) => {
      const delay = { "resonate:delay": String(Date.now() + HOUR) };
      const task = await client.create("task", { ...TASK, ...delay });
      const timer = await client.create("timer", { ...TIMER, ...delay });
      return [task.head.status, timer.head.status];
    });
    expect(result).toEqual({ ours: [400, 200], theirs: [200, 200] });
  });

  test("requests that Loopgate never causes are not implemented", async () => {
    const result = await onBoth(async (client) => {
      await client.create("root", TASK);
      return (await client.send("task.halt", { id: "root" })).head.status;
    });
    expect(result).toEqual({ ours: 501, theirs: 200 });
  });
});

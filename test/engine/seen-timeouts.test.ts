import { beforeEach, expect, test, vi } from "vitest";
import { controlClock, tempDatabase } from "./helpers.js";
import { EXTERNAL, embedded, TASK } from "./protocol.js";

const SEAT = { ...EXTERNAL, "resonate:external": "true", "resonate:branch": "root" };

beforeEach(controlClock);

test.each([
  ["a read", (client) => client.get("root:1")],
  ["a listener", (client) => client.listen("root:1")],
  ["a second create", (client) => client.create("root:1", SEAT)],
  ["a late answer", (client) => client.settle("root:1", "late")],
  ["the end of its workflow", (client) => client.settle("root", "ended")],
])("a timeout shown by %s stands for the whole branch, after a restart with an earlier clock", async (_, see) => {
  const db = tempDatabase();
  const client = embedded(db);
  await client.create("root", TASK);
  for (const id of ["root:1", "root:2"]) await client.create(id, SEAT, 1000);
  vi.setSystemTime(Date.now() + 2000);
  await see(client);
  await client.network.stop();

  vi.setSystemTime(Date.now() - 5000);
  const restarted = embedded(db);
  for (const id of ["root:2", "root:1"]) {
    expect((await restarted.settle(id, "yes")).data.promise.state).toBe("rejected_timedout");
  }
});

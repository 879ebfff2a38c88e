import { beforeEach, describe, expect, test, vi } from "vitest";
import { SLICE } from "../../src/engine/embedded/dispatcher.js";
import { QUERIES } from "../../src/engine/embedded/queries.js";
import { advance, controlClock, fillDisk, nextTurn, tempDatabase } from "./helpers.js";
import { creation, EXTERNAL, embedded, HOUR, LEASE_MS, suspendOnChild, TASK, TIMER } from "./protocol.js";

const DAY = 24 * HOUR;
const LARGE = "x".repeat(100_000);
const backlog = Array.from({ length: SLICE * 5 }, (_, index) => `root${index}`);

const count = (db, table) => db.prepare(`SELECT count(*) AS n FROM ${table}`).get().n;

async function restart(client, db) {
  await client.network.stop();
  return embedded(db);
}

/** The largest number of offers made in one turn of the event loop, until `total` have been. */
async function busiestTurn(client, total) {
  let most = client.offers().length;
  for (let turn = 0, before = most; before < total && turn < total; turn++, before = client.offers().length) {
    vi.advanceTimersByTime(1);
    await nextTurn();
    most = Math.max(most, client.offers().length - before);
  }
  expect(new Set(client.offers()).size).toBe(total);
  return most;
}

beforeEach(controlClock);

test.each(Object.entries(QUERIES))("the query %s uses an index", (name, sql) => {
  const db = tempDatabase();
  embedded(db);
  const plan = db.prepare(`EXPLAIN QUERY PLAN ${sql}`).all();
  // One walks the partial index of runnable tasks, and the other stops at its first row.
  const allowed = { runnableTasks: /INDEX tasks_runnable/, nextDue: /INDEX callbacks_due/ }[name] ?? /^SCAN listed/;
  const slow = plan.filter(({ detail }) => /SCAN|TEMP B-TREE|AUTOMATIC/.test(detail) && !allowed.test(detail));
  expect(slow).toEqual([]);
});

describe("deadlines", () => {
  test("one that is further off than setTimeout can count wakes its task, and not before", async () => {
    const client = embedded();
    await suspendOnChild(client, "root", TIMER, 26 * DAY);
    vi.advanceTimersByTime(26 * DAY - 1);
    await advance(0);
    expect(client.offers()).toEqual([]);
    await advance(1);
    expect(client.offers()).toEqual(["root@1"]);
  });

  test("one that the wall clock jumps over is noticed within a minute", async () => {
    const client = embedded();
    await suspendOnChild(client, "root", TIMER, DAY);
    vi.setSystemTime(Date.now() + DAY);
    await advance(60_000);
    expect(client.offers()).toContain("root@1");
  });

  test("an earlier one overtakes a later one, which still fires", async () => {
    const client = embedded();
    await suspendOnChild(client, "late", TIMER, 3000);
    await suspendOnChild(client, "early", TIMER, 1000);
    await advance(1000);
    expect(client.offers()).toEqual(["early@1"]);
    await advance(2000);
    expect(client.offers()).toEqual(["early@1", "late@1"]);
  });

  test("a timer can be settled early with a value", async () => {
    const client = embedded();
    await suspendOnChild(client, "root", TIMER, DAY);
    await client.settle("root:0", "early");
    expect(client.offers()).toEqual(["root@1"]);
    expect((await client.get("root:0")).data.promise.value.data).toBe("early");
  });

  test("a timeout that refused a late answer stands when the clock goes back", async () => {
    const client = embedded();
    await client.create("answer", EXTERNAL, 1000);
    await advance(1000);
    await client.settle("answer", "late");
    vi.setSystemTime(Date.now() - HOUR);
    expect((await client.settle("answer", "again")).data.promise.state).toBe("rejected_timedout");
  });

  test("many at once wake their tasks in slices", async () => {
    const client = embedded();
    await Promise.all(backlog.map((id) => suspendOnChild(client, id, TIMER, 1000)));
    await advance(999);
    expect(await busiestTurn(client, backlog.length)).toBeLessThanOrEqual(SLICE);
  });

  test("a task whose own promise has timed out stops being offered", async () => {
    const db = tempDatabase();
    const client = embedded(db);
    await client.create("root", TASK, 1000);
    await advance(1000);
    expect((await client.acquire("root", 0)).head.status).toBe(409);
    await advance(60_000);
    expect([client.offers(), count(db, "tasks")]).toEqual([["root@0"], 0]);
  });

  test("however many tasks wait, one timer runs", async () => {
    const client = embedded();
    await Promise.all(backlog.map((id) => suspendOnChild(client, id, TIMER, DAY)));
    await advance(1000);
    expect(vi.getTimerCount()).toBe(1);
  });
});

describe("leases", () => {
  test("only the holder's heartbeat keeps one, and a lapsed holder is fenced out", async () => {
    const client = embedded();
    await client.createTask("root", TASK);
    await advance(LEASE_MS - 1000);
    await client.heartbeat("root", 1);
    await advance(LEASE_MS - 1000);
    expect(client.offers()).toEqual([]);

    await client.heartbeat("root", 1, "someone else");
    await advance(2000);
    expect(client.offers()).toEqual(["root@1"]);
    await client.acquire("root", 1);
    expect((await client.fence("root", 1, creation("root:0", {}))).head.status).toBe(409);
  });

  test("taking, renewing and releasing one writes nothing, and nor does listening", async () => {
    const db = tempDatabase();
    const client = embedded(db);
    await client.create("root", TASK);
    const write = vi.spyOn(db, "write");
    const responses = [await client.acquire("root", 0), await client.heartbeat("root", 1)];
    responses.push(await client.release("root", 1), await client.listen("root"));
    expect(responses.map(({ head }) => head.status)).toEqual([200, 200, 200, 200]);
    expect(write).not.toHaveBeenCalled();
  });
});

describe("requests that share a commit", () => {
  test("a settlement just after the suspension still wakes the task", async () => {
    const client = embedded();
    await client.createTask("root", TASK);
    await client.create("root:0", EXTERNAL);
    await Promise.all([client.suspend("root", 1, ["root:0"]), client.settle("root:0")]);
    expect(client.offers()).toEqual(["root@1"]);
    expect((await client.acquire("root", 1)).head.status).toBe(200);
  });

  test("a task that was just canceled cannot suspend", async () => {
    const client = embedded();
    await client.createTask("root", TASK);
    await client.create("root:0", EXTERNAL);
    const [, suspension] = await Promise.all([client.settle("root"), client.suspend("root", 1, ["root:0"])]);
    expect(suspension.head.status).toBe(409);
  });
});

test("a task cannot suspend on a promise that does not exist", async () => {
  const client = embedded();
  await client.createTask("root", TASK);
  expect((await client.suspend("root", 1, ["root:0"])).head.status).toBe(422);
});

describe("a restart", () => {
  test("offers held tasks at once, leaves waiting ones, and fires the deadlines it missed", async () => {
    const db = tempDatabase();
    const before = embedded(db);
    await before.createTask("held", TASK);
    await suspendOnChild(before, "waiting", TIMER, DAY);
    await suspendOnChild(before, "overdue", TIMER, 1000);
    vi.setSystemTime(Date.now() + 2000);
    const after = await restart(before, db);
    await advance(0);
    expect(after.offers().sort()).toEqual(["held@0", "overdue@1"]);
  });

  test("offers a backlog in slices", async () => {
    const db = tempDatabase();
    const before = embedded(db);
    await Promise.all(backlog.map((id) => before.create(id, TASK)));
    expect(await busiestTurn(await restart(before, db), backlog.length)).toBeLessThanOrEqual(SLICE);
  });
});

describe("a full disk", () => {
  test("refuses a settlement and tells nobody of it, and the retry wakes the task", async () => {
    const db = tempDatabase();
    const client = embedded(db);
    await suspendOnChild(client, "root", EXTERNAL, DAY);
    await client.listen("root:0");
    const makeRoom = fillDisk(db);
    const results = await Promise.allSettled([client.settle("root:0"), client.create("large", {}, DAY, LARGE)]);
    expect(results.map(({ status }) => status)).toEqual(["rejected", "rejected"]);
    expect([client.offers(), client.unblocked()]).toEqual([[], []]);

    makeRoom();
    await client.settle("root:0");
    expect([client.offers(), client.unblocked().length]).toEqual([["root@1"], 1]);
  });

  test("only delays a deadline", async () => {
    const db = tempDatabase();
    const onError = vi.fn();
    const client = embedded(db, onError);
    await suspendOnChild(client, "root", TIMER, 1000);
    const makeRoom = fillDisk(db);
    vi.advanceTimersByTime(1000);
    await expect(client.create("large", {}, DAY, LARGE)).rejects.toThrow("full");
    expect([client.offers(), onError.mock.calls.length]).toEqual([[], 1]);

    makeRoom();
    await advance(1000);
    expect(client.offers()).toEqual(["root@1"]);
  });
});

test("forget deletes a root and all below it, and nothing whose id merely starts the same", async () => {
  const db = tempDatabase();
  const client = embedded(db);
  for (const id of ["root", "root2"]) await suspendOnChild(client, id, TIMER, DAY);
  await client.create("root:detached", TASK);
  await client.network.forget("root");
  await advance(60_000);
  expect(db.prepare("SELECT id FROM promises ORDER BY id").all()).toEqual([{ id: "root2" }, { id: "root2:0" }]);
  expect([count(db, "tasks"), count(db, "callbacks"), client.offers().length]).toEqual([1, 1, 1]);
});

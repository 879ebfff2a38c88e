import { join } from "node:path";
import { Codec } from "@resonatehq/sdk";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { startEngineServer } from "../support/engine-server.js";
import { advance, controlClock, never, runFixture, tempDatabase, tempDir, testEngine } from "./helpers.js";
import { EXTERNAL, HOUR } from "./protocol.js";

const embeddedSource = (file = undefined) => ({ kind: "embedded", db: tempDatabase(file) });

async function serverSource(options = {}) {
  const server = await startEngineServer(options);
  onTestFinished(server.close);
  return { kind: "server", url: server.url, token: options.token, server };
}

function worker(source, job) {
  const engine = testEngine(source);
  engine.resonate.register("job", job);
  engine.startWork();
  return engine;
}

async function resultOf(engine, id) {
  await engine.settled(id, never());
  return new Codec().decode((await engine.resonate.promises.get(id)).value);
}

const createAnswer = (engine, timeout = HOUR) =>
  engine.resonate.promises.create("answer", Date.now() + timeout, { tags: EXTERNAL });

/** A job that runs until the test lets it finish. */
function gate() {
  const { promise, resolve } = Promise.withResolvers();
  return { job: vi.fn(() => promise), finish: resolve };
}

describe.each([
  ["embedded", embeddedSource],
  ["server", () => serverSource({ token: "secret" })],
])("on the %s engine", (_kind, openSource) => {
  test("a workflow sleeps, runs a step and a remote call, and ends with nothing held or logged", async () => {
    const engine = worker(await openSource(), function* (ctx, n) {
      yield* ctx.sleep(20);
      return yield* ctx.rpc("double", yield* ctx.run(() => n + 1), ctx.options({ target: "anywhere" }));
    });
    engine.resonate.register("double", (_ctx, n) => n * 2);
    await engine.resonate.beginRpc("root", "job", 20);
    expect(await resultOf(engine, "root")).toBe(42);
    await expect.poll(engine.tasksInProgress).toBe(0);
    expect(engine.logs).toEqual([]);
    expect(engine.resonate.subscriptions.size).toBe(0);
  });

  test("draining waits for a running task and takes no new one", async () => {
    const { job, finish } = gate();
    const engine = worker(await openSource(), job);
    await engine.resonate.beginRpc("running", "job");
    await expect.poll(() => job).toHaveBeenCalled();
    expect(engine.tasksInProgress()).toBe(1);

    const drained = engine.drain(HOUR);
    await engine.resonate.beginRpc("new", "job");
    finish("done");
    await drained;
    expect((await engine.resonate.promises.get("running")).state).toBe("resolved");
    expect(job).toHaveBeenCalledOnce();
  });

  test("settled ends at a timeout, and fails for an unknown promise", async () => {
    const engine = testEngine(await openSource());
    await expect(engine.settled("answer", never())).rejects.toThrow("404");
    await createAnswer(engine, 50);
    await engine.settled("answer", never());
    expect((await engine.resonate.promises.get("answer")).state).toBe("rejected_timedout");
  });
});

describe("on the embedded engine only", () => {
  test("a task waits for startWork, so its function can be registered late", async () => {
    const engine = testEngine(embeddedSource());
    await engine.resonate.beginRpc("root", "job");
    await engine.resonate.promises.get("root");
    engine.resonate.register("job", () => "done");
    engine.startWork();
    expect([await resultOf(engine, "root"), engine.logs]).toEqual(["done", []]);
  });

  test("a workflow killed in a step resumes from that step, with the clock standing still", async () => {
    const file = join(tempDir(), "test.db");
    const child = runFixture("worker", [file]);
    await expect.poll(() => child.lines).toContain("in the second step");
    await child.kill();

    controlClock();
    const engine = testEngine(embeddedSource(file));
    engine.resonate.register("steps", function* (ctx) {
      return [yield* ctx.run(() => "run twice"), yield* ctx.run(() => "after the kill")];
    });
    engine.startWork();
    expect(await resultOf(engine, "root")).toEqual(["before the kill", "after the kill"]);
  });

  test("a task that runs for minutes keeps its lease", async () => {
    controlClock();
    const { job } = gate();
    const engine = worker(embeddedSource(), job);
    await engine.resonate.beginRpc("root", "job");
    await advance(180_000);
    expect(job).toHaveBeenCalledOnce();
  });

  test("stopping fails the waiters and leaves no timer", async () => {
    controlClock();
    const engine = worker(embeddedSource(), gate().job);
    await engine.resonate.beginRpc("root", "job");
    const waiting = expect(engine.settled("root", never())).rejects.toThrow("stopped");
    await advance(0);
    await engine.stop();
    await waiting;
    expect(vi.getTimerCount()).toBe(0);
  });

  test("forget deletes", async () => {
    const engine = testEngine(embeddedSource());
    await createAnswer(engine);
    await engine.forget("answer");
    await expect(engine.resonate.promises.get("answer")).rejects.toThrow("not found");
  });
});

describe("on a shared server", () => {
  test("a process that does not work stays out of the worker group, and its tasks run elsewhere", async () => {
    const source = await serverSource();
    const api = testEngine(source, { works: false });
    worker(source, () => "on the worker");
    await expect.poll(() => source.server.groups().sort()).toEqual(["workers", ...Array(2).fill("workers-listeners")]);
    await api.resonate.beginRpc("root", "job");
    expect(await resultOf(api, "root")).toBe("on the worker");
  });

  test("a task that outlasts the drain is released to another process, and losing it is not logged", async () => {
    const source = await serverSource();
    const { job, finish } = gate();
    const leaving = worker(source, function* (ctx) {
      return yield* ctx.run(job);
    });
    await leaving.resonate.beginRpc("root", "job");
    await expect.poll(() => job).toHaveBeenCalled();
    const staying = worker(source, () => "taken over");
    await leaving.drain(0);
    expect([source.server.requests["task.release"], leaving.tasksInProgress()]).toEqual([1, 0]);
    expect(await resultOf(staying, "root")).toBe("taken over");

    finish("too late");
    await expect.poll(() => source.server.requests["task.release"]).toBe(2);
    expect([await resultOf(leaving, "root"), leaving.logs]).toEqual(["taken over", []]);
  });

  test("a server that is down at the start fails requests, is logged briefly, and is picked up later", async () => {
    const source = await serverSource();
    await source.server.stop();
    const engine = worker({ ...source, url: source.url.replace("//", "//ana:hunter2@") }, () => "done");
    for (let attempt = 0; attempt < 20; attempt++) await expect(engine.settled("root", never())).rejects.toThrow();
    expect(engine.logs).toHaveLength(2);
    expect(JSON.stringify(engine.logs)).not.toContain("hunter2");

    await source.server.start();
    await expect.poll(source.server.groups).toContain("workers");
    await engine.resonate.beginRpc("root", "job");
    expect(await resultOf(engine, "root")).toBe("done");
  });

  test("a request to a stalled server fails", async () => {
    const source = await serverSource();
    source.server.setDelay(HOUR);
    controlClock();
    const failing = expect(createAnswer(testEngine(source))).rejects.toThrow();
    while (!source.server.requests["promise.create"]) await advance(0);
    await advance(10_000);
    await failing;
  });

  test("stopping closes the streams", async () => {
    const source = await serverSource();
    const engine = worker(source, () => {});
    await expect.poll(source.server.groups).toHaveLength(2);
    await engine.stop();
    await expect.poll(source.server.groups).toEqual([]);
  });
});

import { LocalNetwork } from "@resonatehq/sdk";
import { onTestFinished } from "vitest";
import { EmbeddedNetwork } from "../../src/engine/embedded/network.js";
import { requestHead } from "../../src/engine/network.js";
import { tempDatabase } from "./helpers.js";

export const TASK = { "resonate:target": "poll://any@workers" };
export const TIMER = { ...TASK, "resonate:timer": "true" };
export const EXTERNAL = { "resonate:scope": "global" };
export const LEASE_MS = 10_500;
export const HOUR = 3_600_000;

export const request = (kind, data) => ({ kind, head: requestHead(), data });

export const creation = (id, tags, timeout = HOUR, data = "") =>
  request("promise.create", { id, tags, timeoutAt: Date.now() + timeout, param: { headers: {}, data } });

export const settlement = (id, data = "", state = "resolved") =>
  request("promise.settle", { id, state, value: { headers: {}, data } });

/** Speaks the protocol to a network as a worker would, and keeps the messages that come back. */
export function connect(network) {
  const messages = [];
  network.recv((message) => messages.push(message));
  void network.init();
  const send = (kind, data) => network.send(request(kind, data));
  const dataOf = (kind) => messages.filter((message) => message.kind === kind).map((message) => message.data);

  return {
    network,
    send,
    offers: () => dataOf("execute").map(({ task }) => `${task.id}@${task.version}`),
    unblocked: () => dataOf("unblock").map(({ promise }) => promise),
    get: (id) => send("promise.get", { id }),
    create: (...args) => network.send(creation(...args)),
    settle: (...args) => network.send(settlement(...args)),
    listen: (awaited) => send("promise.register_listener", { awaited, address: "poll://uni@workers/one" }),
    createTask: (...args) => send("task.create", { pid: "one", ttl: LEASE_MS, action: creation(...args) }),
    acquire: (id, version) => send("task.acquire", { id, version, pid: "one", ttl: LEASE_MS }),
    release: (id, version) => send("task.release", { id, version }),
    heartbeat: (id, version, pid = "one") => send("task.heartbeat", { pid, tasks: [{ id, version }] }),
    fence: (id, version, action) => send("task.fence", { id, version, action }),
    fulfill: (id, version, data) => send("task.fulfill", { id, version, action: settlement(id, data) }),
    suspend: (id, version, awaitedIds) => {
      const actions = awaitedIds.map((awaited) => request("promise.register_callback", { awaited, awaiter: id }));
      return send("task.suspend", { id, version, actions });
    },
  };
}

export function embedded(db = tempDatabase(), onError = undefined) {
  return stoppedAfterTest(connect(new EmbeddedNetwork(db, onError)));
}

export function reference() {
  return stoppedAfterTest(connect(new LocalNetwork()));
}

/** Leaves the task `id` suspended at version 1 on a new promise, `<id>:0`. */
export async function suspendOnChild(client, id, tags, timeout) {
  await client.createTask(id, TASK, 1000 * 24 * HOUR);
  await client.create(`${id}:0`, tags, timeout);
  await client.suspend(id, 1, [`${id}:0`]);
}

function stoppedAfterTest(client) {
  onTestFinished(() => client.network.stop());
  return client;
}

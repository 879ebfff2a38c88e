import "../../src/engine/with-resolvers.js";
import { beforeEach, expect, test, vi } from "vitest";
import { Settlements } from "../../src/engine/settlements.js";
import { advance, controlClock, never } from "./helpers.js";
import { EXTERNAL, embedded } from "./protocol.js";

/** Nothing passes `unblock` messages on, as if they were all lost. */
async function setUp() {
  const client = embedded();
  await client.create("answer", EXTERNAL);
  const send = vi.fn(client.network.send);
  return { client, send, settlements: new Settlements({ send, unicast: client.network.unicast }) };
}

beforeEach(controlClock);

test("waiters share one listener, and one giving up leaves the others waiting", async () => {
  const { settlements, send } = await setUp();
  const impatient = new AbortController();
  const ended = [];
  settlements.wait("answer", impatient.signal).then(() => ended.push("impatient"));
  settlements.wait("answer", never()).then(() => ended.push("patient"));
  impatient.abort();
  await advance(0);
  expect(ended).toEqual(["impatient"]);

  settlements.notify("answer");
  await advance(0);
  expect([ended, send.mock.calls.length]).toEqual([["impatient", "patient"], 1]);
});

test("a lost message is made up for within seconds", async () => {
  const { settlements, client } = await setUp();
  const ended = vi.fn();
  settlements.wait("answer", never()).then(ended);
  await client.settle("answer");
  expect(ended).not.toHaveBeenCalled();
  await advance(5000);
  expect(ended).toHaveBeenCalled();
});

test("an engine that goes down fails those who wait", async () => {
  const { settlements, send } = await setUp();
  const failing = expect(settlements.wait("answer", never())).rejects.toThrow("down");
  send.mockRejectedValue(new Error("down"));
  await advance(5000);
  await failing;
});

test("once nobody waits, nothing more is asked", async () => {
  const { settlements, send } = await setUp();
  const controller = new AbortController();
  const waiting = settlements.wait("answer", controller.signal);
  controller.abort();
  await waiting;
  await settlements.wait("answer", controller.signal);
  await advance(60_000);
  expect(send).toHaveBeenCalledOnce();
});

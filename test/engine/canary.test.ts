import { expect, test } from "vitest";
import { Canary } from "../../src/engine/canary.ts";

async function sent(state) {
  const requests = [];
  const send = async (request) => requests.push(request) && { data: { promise: { state } } };
  const canary = new Canary(send, "poll://uni@group/me", "group");
  for (const _ of [1, 2]) await canary.sendIfDue(async () => 0);
  return { canary, requests };
}

test("an engine is silent from when a canary is sent until that one times out", async () => {
  const { canary, requests } = await sent("pending");
  expect(requests.map(({ kind }) => kind)).toEqual(["promise.create", "promise.register_listener"]);
  canary.settled("a-loop");
  expect(canary.silence).toBeGreaterThan(0);
  canary.settled(requests[0].data.id);
  expect(canary.silence).toBe(0);
});

test("a canary that timed out before it had a listener proves nothing", async () => {
  expect((await sent("rejected_timedout")).canary.silence).toBeUndefined();
});

import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { RETRY_GAPS } from "../../src/messages/webhook.ts";
import { clockAt } from "../support/loopgate.ts";
import { receiver, WEBHOOK_SECRET } from "../support/receiver.ts";
import { serve } from "../support/setup.ts";
import { hasRemoteEngine } from "../support/stores.ts";

const callbackOf = async (server, loop) => (await server.status(loop)).callback;

test("a webhook is signed, follows no redirect, is retried across a crash, and shows its state", async () => {
  const { received, url } = await receiver(302, 500);
  const server = await serve({ WEBHOOK_SECRET, WEBHOOK_ALLOW_HOSTS: "127.0.0.1" });
  const loop = await server.create({ callback_url: url, metadata: { run: 7 } });
  expect(await callbackOf(server, loop)).toMatchObject({ state: "pending", attempts: 0 });
  await server.decide(loop, 0, true);
  await expect
    .poll(() => callbackOf(server, loop))
    .toEqual({ state: "pending", via: "webhook", error: "HTTP 500", attempts: 2 });
  // Skips the wait for the third attempt, where the engine's clock can be moved.
  await server.restart(hasRemoteEngine ? {} : clockAt(Date.now() + RETRY_GAPS[1]));
  await expect.poll(() => callbackOf(server, loop)).toMatchObject({ state: "sent", error: null });

  const result = await server.result(loop);
  expect(result.metadata).toEqual({ run: 7 });
  expect(new Set(received.map((one) => `${one.url} ${one.headers["webhook-id"]}`)).size).toBe(1);
  for (const { body, headers } of received) {
    expect(new Webhook(WEBHOOK_SECRET).verify(body, headers)).toMatchObject({
      type: "loop.ended",
      data: { loop_id: loop.loop_id, result },
    });
  }
});

test("410 ends the retries, which otherwise go on for a day", async () => {
  const { url } = await receiver(410);
  const server = await serve({ WEBHOOK_SECRET, WEBHOOK_ALLOW_HOSTS: "127.0.0.0/8" });
  const loop = await server.create({ callback_url: url, participant_timeout: "1s" });
  await expect.poll(() => callbackOf(server, loop)).toMatchObject({ state: "failed", error: "HTTP 410", attempts: 1 });
  expect(RETRY_GAPS.reduce((sum, gap) => sum + gap)).toBeGreaterThanOrEqual(86_400_000);
});

test("a loopback callback is refused at creation, and at delivery once it is no longer allowed", async () => {
  const { received, url, port } = await receiver();
  const server = await serve({ WEBHOOK_SECRET });
  for (const host of ["127.0.0.1", "localhost", "LOCALHOST.", "2130706433", "[::ffff:127.0.0.1]"]) {
    expect(await server.tryCreate({ callback_url: `http://${host}:${port}/` })).toMatchObject({
      status: 400,
      message: expect.stringContaining("WEBHOOK_ALLOW_HOSTS"),
    });
  }
  await server.restartAll({ WEBHOOK_ALLOW_HOSTS: `127.0.0.1:${port}` });
  const loop = await server.create({ callback_url: url });
  await server.restartAll({ WEBHOOK_ALLOW_HOSTS: "" });
  await server.cancel(loop);
  await expect
    .poll(() => callbackOf(server, loop))
    .toMatchObject({ state: "failed", error: expect.stringContaining("private") });
  expect(received).toEqual([]);
});

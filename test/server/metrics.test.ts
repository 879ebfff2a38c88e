import { expect, test } from "vitest";
import { AGENT_KEY } from "../support/loopgate.ts";
import { serveAlone, workspace } from "../support/setup.ts";

test("metrics count loops, time to decide, Slack's errors and the backlog, and name no loop or person", async () => {
  const { slack, ana, bo, card } = await workspace();
  const server = await serveAlone({ env: slack.env });
  slack.fail("chat.postMessage", { retryAfter: 1 });
  const waiting = await server.create();
  await card(ana);
  slack.fail("chat.postMessage", { stall: Infinity }, { times: Infinity });
  const [accepted, canceled, ignored] = await Promise.all(
    ["1h", "1h", "1s"].map((participant_timeout) => server.create({ participants: [bo.id], participant_timeout })),
  );
  await server.decide(accepted, 0, true);
  await server.cancel(canceled);
  await Promise.all([accepted, canceled, ignored].map(server.result));

  // An end is counted by a task that the result does not wait for.
  await expect.poll(server.metrics).toMatchObject({
    loops_created_total: 4,
    loops_pending: 1,
    loops_overdue: 0,
    'loops_ended_total{outcome="accepted"}': 1,
    'loops_ended_total{outcome="canceled"}': 1,
    'loops_ended_total{outcome="timed_out"}': 1,
    time_to_decide_seconds_count: 1,
    'slack_errors_total{method="chat.postMessage",error="ratelimited"}': 1,
  });
  for (const gauge of ["slack_backlog", "tasks_in_progress"])
    await expect.poll(async () => (await server.metrics())[gauge]).toBeGreaterThan(0);

  slack.heal();
  slack.releaseStalls();
  await expect.poll(() => server.metrics()).toMatchObject({ slack_backlog: 0, tasks_in_progress: 0 });
  const { text } = await server.request("GET", "/metrics");
  for (const secret of [waiting.loop_id, ana.email, bo.id]) expect(text).not.toContain(secret);
});

test("metrics need a full key", async () => {
  const server = await serveAlone();
  expect(await server.request("GET", "/metrics", { key: null })).toMatchObject({ status: 401 });
  expect(await server.request("GET", "/metrics", { key: AGENT_KEY })).toMatchObject({ status: 403 });
});

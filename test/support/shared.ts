// A server takes most of a second of CPU to start, so the tests of one file may take turns on one. Its process and
// Slack's faults are out of their reach: a test that needs those, or changes who is in the workspace, starts its own.
import { afterAll, expect, onTestFinished } from "vitest";
import { startLoopgate } from "./loopgate.ts";
import { furnish, serve, serveWithSlack } from "./setup.ts";
import { startSlack } from "./slack/index.ts";
import { hasRemoteEngine } from "./stores.ts";

/** Called at the top of a file. Gives a function that its tests use in place of `serve()`. */
export function shareServer() {
  if (hasRemoteEngine) return () => serve();
  const takeTurn = inTurns(async () => ({ server: await startLoopgate() }));
  return async () => (await takeTurn()).server;
}

/** The same for `serveWithSlack()`. Each test finds Slack empty. */
export function shareServerWithSlack() {
  // One channel gets the cards of many tests, which the real pace would hold back.
  const timings = { slackGap: 10, slackTally: 100, sessionCount: 100 };
  if (hasRemoteEngine) return () => serveWithSlack({ timings });
  const takeTurn = inTurns(async () => {
    const world = furnish(await startSlack({ isPatient: true }));
    const server = await startLoopgate({ env: world.slack.env, timings });
    await world.slack.connected();
    return { ...world, server };
  });
  return async () => {
    const world = await takeTurn();
    const { fail, setFaultPicker, addUser, addGroup, changeUser, changeGroup, changeChannel, ...slack } = world.slack;
    return { ...world, slack };
  };
}

function inTurns(open) {
  let world;
  async function close() {
    const closing = world;
    world = undefined;
    await closing?.server.close();
    await closing?.slack?.stop();
  }
  afterAll(close);

  return async () => {
    world ??= await open();
    const { server, slack } = world;
    const earlier = new Set((await server.list("?limit=200")).map((loop) => loop.loop_id));
    onTestFinished(async ({ task }) => {
      let isClean = false;
      try {
        await endEveryLoop(server);
        expect(slack?.violations ?? []).toEqual([]);
        slack?.clear();
        isClean = task.result.state !== "fail";
      } finally {
        if (!isClean) await close();
      }
    });
    const list = async (...query) => (await server.list(...query)).filter((loop) => !earlier.has(loop.loop_id));
    const { start, kill, restart, close: _, ...client } = server;
    return { ...world, server: { ...client, list } };
  };
}

/** Waits until nothing more will be sent. It takes two quiet looks in a row, as one can fall between two tasks. */
async function endEveryLoop(server) {
  let quietLooks = 0;
  await expect
    .poll(async () => {
      const pending = await server.list("?status=pending");
      await Promise.all(pending.map((loop) => server.cancel(loop)));
      const { tasks_in_progress, slack_backlog } = await server.metrics();
      quietLooks = pending.length + tasks_in_progress + slack_backlog === 0 ? quietLooks + 1 : 0;
      return quietLooks;
    })
    .toBe(2);
}

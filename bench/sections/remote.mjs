import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { apiClient } from "../../test/support/loopgate.ts";
import { startSlack } from "../../test/support/slack/index.ts";
import { reviewers, timed } from "../harness/driver.mjs";
import { median, turns, until } from "../harness/measure.mjs";
import { remoteSettings } from "../harness/stores.mjs";

const CROWD = 200;
const LOOPS_READ = 2;
const READS = 10;
const LAST_CLICKS = 15;
/** A Resonate Server sends its messages on a beat, by default this far apart. */
const BEAT_MS = 100;

/** Loopgate on the engine at --engine-url. What it stores there and in the catalog stays. */
export async function remote({ options, figures, start }) {
  const shared = await remoteSettings(options);
  const join = (role, env) => start("loopgate", { env: { ...shared, ...env }, args: ["--role", role], label: role });
  const server = await join("all");
  await server.load({ callers: 4, count: 20 }, "wait");
  for (const measure of [reading, lastClick, crowd]) await measure({ options, figures, server, join });
  await server.close();
  await takeover({ figures, join });
}

/** A read by the process that took the answers, and the first by a process that has never seen the loop. */
async function reading({ options, figures, server, join }) {
  // Each stage needs a stranger of its own. Their role runs no tasks, so they learn of a loop only by being asked.
  const stages = [
    { name: "nobody has answered", share: 0, stranger: await join("api") },
    { name: "half have answered", share: 0.5, stranger: await join("api") },
  ];

  async function read(reader, loop, answers) {
    let data;
    const ms = await timed(async () => {
      data = await reader.status(loop);
    });
    assert.deepEqual([data.status, data.participants.filter(({ accept }) => accept).length], ["PENDING", answers]);
    return ms;
  }

  async function measure(size, add) {
    const loops = [];
    while (loops.length < LOOPS_READ) loops.push(await server.create({ participants: reviewers(size) }));
    for (const { name, share, stranger } of stages) {
      const answers = Math.floor(size * share);
      await Promise.all(loops.flatMap((loop) => loop.participants.slice(0, answers)).map(server.accept));
      await server.quiet();
      const [again, first] = [[], []];
      for (const loop of turns(READS, loops)) again.push(await read(server, loop, answers));
      for (const loop of loops) first.push(await read(stranger, loop, answers));
      add(`read, ${name}, ms`, median(again));
      add(`first read by another process, ${name}, ms`, median(first));
    }
  }

  await measure(20, () => {});
  for (const size of turns(options.rounds, [3, CROWD]))
    await measure(size, (row, ms) => figures.add(row, `loop of ${size}`, ms));
  for (const { stranger } of stages) await stranger.close();
}

async function lastClick({ options, figures, server }) {
  for (let round = 0; round < options.rounds; round++) {
    const times = [];
    while (times.length < LAST_CLICKS) {
      // Back to back, every last click would fall at the same point of the beat.
      await sleep((BEAT_MS * times.length) / LAST_CLICKS);
      times.push(await server.runLoop("waitAhead"));
    }
    figures.add("last click to a waiting caller, p50 ms", "loop of 3", median(times));
  }
}

async function crowd({ options, figures, server }) {
  for (let round = 0; round < options.rounds; round++) {
    const loop = await server.create({ participants: reviewers(CROWD) });
    await server.quiet();
    const ms = await timed(() => Promise.all([server.waitForYes(loop), ...loop.participants.map(server.accept)]));
    figures.add("everyone answers at once, until the waiter knows, s", `loop of ${CROWD}`, ms / 1000);
  }
}

/** A process is killed early in its lease, while Slack keeps its post waiting. It is slow, so it is measured once. */
async function takeover({ figures, join }) {
  const slack = await startSlack({ mode: "http" });
  try {
    const person = slack.addUser({ name: "reviewer" });
    const both = await Promise.all([join("all", slack.env), join("all", slack.env)]);
    slack.fail("chat.postMessage", { stall: Infinity });
    const loop = await both[0].create({ participants: [person.email] });
    await slack.until(() => slack.calls("chat.postMessage").length === 1, "the post");
    const backlogs = await Promise.all(both.map(async ({ url }) => (await apiClient(url).metrics()).slack_backlog));
    assert.deepEqual(backlogs.toSorted(), [0, 1], "Exactly one process should be posting.");
    const [doomed, survivor] = backlogs[0] ? both : both.toReversed();
    const isSent = async () => (await survivor.status(loop)).participants[0].delivery.state === "sent";
    assert(!(await isSent()), "The task ended before the kill.");

    const ms = await timed(async () => {
      await doomed.kill();
      slack.releaseStalls();
      await until("the survivor to finish the post", isSent, { patienceMs: 120_000, everyMs: 100 });
    });
    assert.equal(slack.messages(person).length, 1);
    figures.add("kill to its task finished by another process, s", "loop of 1", ms / 1000);
    await survivor.close();
  } finally {
    await slack.stop();
  }
}

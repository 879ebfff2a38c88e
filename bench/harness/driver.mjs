// The one client of the loop API, for Loopgate and the peers alike. It checks every answer.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { KEY } from "../../test/support/loopgate.ts";
import { client } from "./client.mjs";
import { repeat, until } from "./measure.mjs";

const POLL_MS = 5;
/** Time for a waiter's request to arrive and be parked before the last click is sent. */
const HEAD_START_MS = 20;
const DAY = 86_400_000;

export const reviewers = (count) => Array.from({ length: count }, (_, seat) => `reviewer${seat}@example.com`);

export function driver(url) {
  const request = client(url, { "x-api-key": KEY });

  async function api(method, path, payload) {
    const { status, text } = await request(method, path, payload);
    const reply = status === 200 && JSON.parse(text);
    if (!reply.success) throw new Error(`${method} ${path.split("/", 4).join("/")}: ${status} ${text.slice(0, 300)}`);
    return reply.data;
  }

  async function create(fields = {}) {
    const body = {
      loop_name: "Load",
      loop_description: "review the agent output for accuracy",
      participants: reviewers(3),
      participant_timeout: DAY,
      ...fields,
    };
    const { loop_data: loop } = await api("POST", "/v1/loop/create", body);
    assert.equal(loop.participants.length, body.participants.length);
    return loop;
  }

  const accept = ({ promise_id }) =>
    api("POST", `/v1/loop/participant/resolve/${encodeURIComponent(promise_id)}`, { accept: true });
  const status = (loop, query = "") => api("GET", `/v1/loop/status/${loop.loop_id}${query}`);

  function requireAccepted(loop, data) {
    const { status, results = [] } = data.result ?? {};
    const approvals = results.filter((one) => one.accept === true).length;
    if (data.status !== "ACCEPTED" || status !== "ACCEPTED" || approvals !== loop.participants.length)
      throw new Error(`Wrong result: ${JSON.stringify(data).slice(0, 1000)}`);
  }

  const waitForYes = async (loop) => requireAccepted(loop, await status(loop, "?wait=25s"));

  async function pollForYes(loop) {
    const ended = () => status(loop).then((data) => data.status !== "PENDING" && data);
    requireAccepted(loop, await until("a result after the last click", ended, { everyMs: POLL_MS }));
  }

  /** Each way to send the last click and learn the result. Gives the ms from sending it to knowing. */
  const endings = {
    poll: (loop, last) => timed(() => accept(last).then(() => pollForYes(loop))),
    wait: (loop, last) => timed(() => accept(last).then(() => waitForYes(loop))),
    async waitAhead(loop, last) {
      const [answeredAt, sentAt] = await Promise.all([
        waitForYes(loop).then(() => performance.now()),
        sleep(HEAD_START_MS).then(() => {
          const at = performance.now();
          return accept(last).then(() => at);
        }),
      ]);
      assert(answeredAt > sentAt, "The loop ended before its last click.");
      return answeredAt - sentAt;
    },
  };

  /** A create with three participants, their three approvals in turn, and a verified ACCEPTED. */
  async function runLoop(ending) {
    const loop = await create();
    for (const participant of loop.participants.slice(0, -1)) await accept(participant);
    return endings[ending](loop, loop.participants.at(-1));
  }

  const requirePending = async (loop) => assert.equal((await status(loop)).status, "PENDING");

  /** Leaves loops waiting, and gives the first and the last of them. */
  async function park(count, fields = () => ({})) {
    const samples = [];
    const { done } = await repeat({ callers: 32, count, seconds: 60 + count / 20 }, async (n) => {
      const loop = await create(fields(n));
      if (n === 0 || n === count - 1) samples.push(loop);
      if (n > 0 && n % 50_000 === 0) console.error(`  ${n} of ${count} waiting`);
    });
    assert.equal(done, count, "Creating the waiting loops took too long.");
    for (const loop of samples) await requirePending(loop);
    return samples;
  }

  return {
    ...{ request, api, create, accept, status, waitForYes, requirePending, runLoop, park },
    load: (limits, ending = "poll") => repeat(limits, () => runLoop(ending)),
  };
}

export async function timed(work) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

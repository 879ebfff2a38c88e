import { join } from "node:path";
import { LocalNetwork } from "@resonatehq/sdk";
import fc from "fast-check";
import { expect, test } from "vitest";
import { EmbeddedNetwork } from "../../src/engine/embedded/network.js";
import { openDatabase } from "../../src/sqlite/database.js";
import { advance, controlClock, tempDir } from "./helpers.js";
import { connect, creation, EXTERNAL, settlement, TASK, TIMER } from "./protocol.js";

// Each "Difference" below is pinned by the test of that name in differences.test.ts.

const inBranch = (branch, tags) => ({ ...tags, "resonate:branch": branch });
const TAGS = {
  a: inBranch("a", TASK),
  "a:0": inBranch("a", EXTERNAL),
  "a:1": inBranch("a", TIMER),
  "a:2": inBranch("a:2", TASK),
  "a:2.0": inBranch("a:2", { "resonate:scope": "local" }),
  ab: inBranch("ab", TASK),
  "ab:0": inBranch("ab", EXTERNAL),
};
const IDS = Object.keys(TAGS);
// Difference: a timer has no task.
const TASK_IDS = ["a", "a:2", "ab"];

const anyId = fc.constantFrom(...IDS);
const fields = {
  id: anyId,
  task: fc.constantFrom("a", "a", ...TASK_IDS),
  awaited: fc.array(anyId, { minLength: 1, maxLength: 2 }),
  versionError: fc.constantFrom(0, 0, 0, 0, 0, 0, -1, 1),
  timeout: fc.constantFrom(0, 2000, 14_000, 14_000, 120_000, 120_000, 120_000, 120_000),
  pause: fc.constantFrom(1000, 3000, 8000),
  data: fc.constantFrom("", "eWVz", 'quotes " \\ %s', "nul \0 and \u{1F600}"),
  state: fc.constantFrom("resolved", "rejected", "rejected_canceled"),
};

const create = (step) => creation(step.id, TAGS[step.id], step.timeout, step.data);
const settle = (step) => settlement(step.id, step.data, step.state);
const REQUESTS = {
  get: [1, (client, step) => client.get(step.id)],
  create: [6, (client, step) => client.network.send(create(step))],
  settle: [2, (client, step) => client.network.send(settle(step))],
  listen: [2, (client, step) => client.listen(step.id)],
  createTask: [2, (client, step) => client.createTask(step.task, TAGS[step.task], step.timeout, step.data)],
  acquire: [5, (client, step) => client.acquire(step.task, step.version)],
  release: [1, (client, step) => client.release(step.task, step.version)],
  heartbeat: [2, (client, step) => client.heartbeat(step.task, step.version)],
  fenceCreate: [2, (client, step) => client.fence(step.task, step.version, create(step))],
  fenceSettle: [1, (client, step) => client.fence(step.task, step.version, settle(step))],
  suspend: [6, (client, step) => client.suspend(step.task, step.version, step.awaited)],
  fulfill: [1, (client, step) => client.fulfill(step.task, step.version, step.data)],
  wait: [4],
};
const kinds = Object.entries(REQUESTS).flatMap(([kind, [weight]]) => Array(weight).fill(kind));
const steps = fc.array(fc.record({ kind: fc.constantFrom(...kinds), ...fields }), { maxLength: 60, size: "max" });

/** What a worker can tell from a response. The wording of errors and the order of a preload are free. */
function meaning({ head: { status }, data }) {
  if (status >= 400) return { status };
  if (data.action) return { status, action: meaning(data.action), preload: data.preload };
  // Difference: a finished task is not kept.
  if (data.task?.state === "fulfilled") return { status, state: data.task.state, promise: data.promise };
  return { status, ...data, preload: data.preload?.toSorted((a, b) => a.id.localeCompare(b.id)) };
}

async function compare(sequence, ours, theirs, seen) {
  const versions = {};
  const released = new Set();
  let promises = new Map();

  for (const generated of sequence) {
    const version = Math.max((versions[generated.task] ?? 0) + generated.versionError, 0);
    // The reference ends the process over an unknown awaited promise.
    const step = { ...generated, version, awaited: generated.awaited.filter((id) => promises.has(id)) };

    if (step.kind === "wait") await advance(step.pause);
    else {
      const [, send] = REQUESTS[step.kind];
      const expected = await send(theirs, step);
      expect(meaning(await send(ours, step))).toEqual(meaning(expected));
      seen.add(`${step.kind} ${expected.head.status}`);
      if (expected.data.task?.state === "acquired") versions[step.task] = expected.data.task.version;
      if (step.kind === "release" && expected.head.status === 200) released.add(`${step.task}@${version}`);
    }

    // Differences: any awaited promise wakes its task at its timeout; a preload shows timeouts.
    // Reading every promise makes the reference notice them too.
    promises = new Map();
    for (const id of IDS) {
      const expected = await theirs.get(id);
      expect(meaning(await ours.get(id))).toEqual(meaning(expected));
      if (expected.head.status === 200) promises.set(id, expected.data.promise);
    }
    await advance(0);

    // Difference: a released task is offered again after a pause.
    const matters = (offer) => {
      const [id] = offer.split("@");
      return TASK_IDS.includes(id) && promises.get(id).state === "pending" && !released.has(offer);
    };
    const offers = new Set(theirs.offers().filter(matters));
    expect(new Set(ours.offers().filter(matters))).toEqual(offers);
    if ([...offers].some((offer) => !offer.endsWith("@0"))) seen.add("offered again");

    // Difference: listeners are not told of a timeout that no task awaits.
    const inTime = (promise) => promise.settledAt < promise.timeoutAt;
    expect(ours.unblocked().filter(inTime)).toEqual(theirs.unblocked().filter(inTime));
    if (ours.unblocked().some(inTime)) seen.add("unblocked");
  }
}

test("random request sequences get the same answers and messages as from the SDK's in-memory network", async () => {
  controlClock();
  const dir = tempDir();
  const seen = new Set();
  let run = 0;
  const property = fc.asyncProperty(steps, async (sequence) => {
    const db = openDatabase(join(dir, `${run++}.db`));
    // Nothing here outlives a crash, and syncing would take most of the time.
    db.prepare("PRAGMA synchronous = OFF").run();
    const clients = [connect(new EmbeddedNetwork(db)), connect(new LocalNetwork())];
    try {
      await compare(sequence, ...clients, seen);
    } finally {
      for (const { network } of clients) await network.stop();
      db.close();
    }
  });
  await fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 200) });

  // Agreement proves little unless the sequences reach the interesting cases.
  const cases = ["suspend 200", "suspend 300", "fulfill 200", "release 200", "fenceSettle 200", "fenceCreate 409"];
  expect([...seen]).toEqual(expect.arrayContaining([...cases, "listen 422", "offered again", "unblocked"]));
});

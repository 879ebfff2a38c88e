import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { timed } from "../harness/driver.mjs";
import { repeat, until } from "../harness/measure.mjs";
import { memoryMiB } from "../harness/usage.mjs";

const PROBE_MS = 100;
const PAGE = 200;

/** Many loops time out within a second, while a caller keeps reading another loop's status. */
export async function deadlines({ options: { deadlines: count }, figures, start }) {
  const server = await start("loopgate");
  const add = (row, value) => figures.add(row, "loopgate", value);
  const { dueAt, bystander } = await parkUntilOneMoment(server, count);
  await sleep(dueAt - Date.now() - PROBE_MS);
  add("PSS before, MiB", memoryMiB(server.pid));

  // Probes leave on a timer, not one after another, so that a stall counts for as long as it lasts.
  const probes = [];
  let peakMiB = 0;
  const prober = setInterval(() => {
    const probe = timed(() => server.requirePending(bystander));
    probe.catch(() => {}); // Reported below.
    probes.push(probe);
    peakMiB = Math.max(peakMiB, memoryMiB(server.pid));
  }, PROBE_MS);
  // Lists are newest first, and the loops that go on waiting are older than all that time out.
  async function haveAllEnded() {
    const { loops } = await server.api("GET", "/v1/loops?status=PENDING&limit=1");
    return loops[0].loop_name !== "Due";
  }
  await until("every loop to time out", haveAllEnded, { patienceMs: 60_000 + 50 * count, everyMs: PROBE_MS }).finally(
    () => clearInterval(prober),
  );
  const seenEndedAt = Date.now();
  const probeTimes = await Promise.all(probes);
  await server.quiet();

  const loops = await timedOutLoops(server, count);
  const [firstDue, lastDue] = range(loops.map(({ deadline }) => Date.parse(deadline)));
  assert(lastDue - firstDue <= 1000, `The deadlines fell over ${lastDue - firstDue} ms, not within a second.`);
  add("loops", count);
  add("first to last deadline, ms", lastDue - firstDue);
  add("first deadline until all are seen ended, ms", seenEndedAt - firstDue);
  add(
    "the latest ending after its own deadline, ms",
    range(loops.map((one) => Date.parse(one.ended_at) - Date.parse(one.deadline)))[1],
  );
  figures.addTimes("status request meanwhile", "loopgate", probeTimes);
  add("status request meanwhile, worst ms", Math.max(...probeTimes));
  add("peak PSS, MiB", peakMiB);
  await server.close();
}

const range = (values) => [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];

/** The moment has to be chosen before the first create, so a trial shows how long the creates will take. */
async function parkUntilOneMoment(server, count) {
  const trial = Math.ceil(count / 10);
  let bystander;
  const trialMs = await timed(async () => {
    [bystander] = await server.park(trial);
    await server.quiet();
  });
  const dueAt = Math.round(Date.now() + 3000 + (1.25 * trialMs * count) / trial);
  const tooSlow = "The machine slowed down, and the deadlines came before all the loops were waiting.";
  await server.park(count, () => {
    assert(dueAt - Date.now() > 1000, tooSlow);
    return { loop_name: "Due", participant_timeout: dueAt - Date.now() };
  });
  await server.quiet();
  assert(Date.now() < dueAt - PROBE_MS, tooSlow);
  return { dueAt, bystander };
}

async function timedOutLoops(server, count) {
  const loops = [];
  let cursor = "";
  await repeat({ count: Math.ceil(count / PAGE) }, async () => {
    const page = await server.api("GET", `/v1/loops?status=REJECTED&limit=${PAGE}${cursor}`);
    loops.push(...page.loops);
    cursor = `&cursor=${page.next_cursor}`;
  });
  assert.equal(loops.filter(({ outcome }) => outcome === "timed_out").length, count);
  return loops;
}

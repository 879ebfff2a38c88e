// npm run chaos -- [--seed 1] [--kills 8] [--loops 300] [--seconds N] [--slack socket|http]
// The seed fixes the loops, the people's choices and the times of the kills, but not how processes are scheduled.
// After --seconds the kills end, and what has been played is judged. More rounds follow if a situation has not occurred.
// With TEST_RESONATE_URL and TEST_DATABASE_URL set, it runs on that engine, with a second process.
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { startSlack } from "../support/slack/index.ts";
import { hasRemoteEngine } from "../support/stores.ts";
import { playSession } from "./agent.ts";
import { tracePosts } from "./duplicates.ts";
import { evidenceOf, evidenceOfSession, listByName } from "./evidence.ts";
import { keepEvidence, ownPartOf } from "./keeping.ts";
import { planLives } from "./lives.ts";
import { judge, VIOLATIONS } from "./oracle.ts";
import { playLoop } from "./people.ts";
import { planLoops } from "./plan.ts";
import { writePolicies } from "./policies.ts";
import { randomStream } from "./random.ts";
import { SCENARIOS } from "./scenarios.ts";
import { LEASE_MS, startServers } from "./servers.ts";
import { judgeSession, SESSION_VIOLATIONS } from "./sessions.ts";
import { SITUATIONS } from "./situations.ts";
import { createUptime, partitionsFrom, RESPONSE_URL_FAULTS, troubleSlack } from "./trouble.ts";

/** How long after its deadline a loop may end. A remote engine first waits out a dead process's leases and messages. */
const GRACE_MS = hasRemoteEngine ? 120_000 : 30_000;
/** How long a process lives on after a partition, to act on what it believed before. */
const BACK_MS = 2000;
const SPENT = "yeses that racing uses spent";
/** With fewer, the zeros would say little about decisions. */
const LEAST_PERCENT_ACKNOWLEDGED = 25;
/** The kills are paced to end within this share of a round's time. */
const PLANNED_SHARE = 0.95;
const DOORS = ["click", "form", "link", "api", "cancel"];
/** While a situation has not occurred, the run adds rounds of its scenario. Each has time of its own. */
const EXTRA = { rounds: 10, kills: 2, loops: 60, seconds: 180 };
/** In such a round a session stands for this many loops, since each of its calls is one. */
const SESSION_WEIGHT = 6;
/** How long the people get to finish after the last planned kill, and the audit to read everything back. */
const WIND_DOWN_MS = 60_000 + 5 * GRACE_MS;

function readOptions() {
  const options = Object.fromEntries(
    ["seed", "kills", "loops", "seconds", "slack"].map((one) => [one, { type: "string" }]),
  );
  const { values } = parseArgs({ options });
  const number = (name, fallback) => {
    if (!/^[1-9]\d*$/.test(values[name] ?? fallback)) throw new Error(`--${name} must be a whole number from 1 up.`);
    return Number(values[name] ?? fallback);
  };
  const [kills, loops] = [number("kills", 8), number("loops", 300)];
  const seconds = number("seconds", Math.ceil(360 + 3 * kills + loops / 10));
  return { seed: number("seed", 1), kills, loops, seconds, mode: values.slack ?? "socket" };
}

const { seed, kills, loops, seconds, mode } = readOptions();
const counts = {};
const situations = Object.fromEntries(
  Object.values(SITUATIONS)
    .flatMap(Object.keys)
    .map((name) => [name, 0]),
);
const violations = Object.fromEntries(
  [...VIOLATIONS, ...SESSION_VIOLATIONS, "crashes", "unexpected replies"].map((kind) => [kind, []]),
);
const count = (name, by = 1) => {
  counts[name] = (counts[name] ?? 0) + by;
};
const keepMost = (name, number) => {
  counts[name] = Math.max(counts[name] ?? 0, number);
};
const violated = (kind, detail) => violations[kind].push(detail);

const slack = await startSlack({ mode });
const servers = await startServers(slack, { kills, violated });
const { server, callers } = servers;
const random = randomStream(seed, "kills");
const world = {
  slack,
  server,
  callers,
  graceMs: GRACE_MS,
  uptime: createUptime(servers, { random, count, violated }),
  channels: Array.from({ length: 200 }, (_, index) => slack.addChannel({ name: `team-${index}` })),
};
const played = [];
const audited = [];
let planned = 0;
/** How many times each scenario has been planned. */
const turns = {};

function signal() {
  let resolve;
  const promise = new Promise((done) => (resolve = done));
  return { promise, resolve };
}

/** A story for one loop, and one for each of its revisions. */
function storiesOf(scenario) {
  const index = planned++;
  const turn = turns[scenario] ?? 0;
  turns[scenario] = turn + 1;
  const stories = planLoops(index, SCENARIOS[scenario], randomStream(seed, index), { ...world, turn }).map((plan) => ({
    plan,
    scenario,
    killedAt: world.uptime.killedAt,
    begun: signal(),
    outages: world.uptime.outages,
    ids: [],
    creates: [],
    created: [],
    attempts: [],
    redeliveries: [],
    changes: [],
    results: [],
    uses: [],
    calls: [],
    wentMissing: false,
  }));
  if (stories.length > 1) for (const story of stories) story.series = stories;
  return stories;
}

/** The scenarios take turns, so that a short run has its share of each. Undefined stands for a plain loop. */
function newStories(length, scenarios, sessionWeight = 1) {
  const stories = [];
  for (let turn = 0, weight = 0; weight < length; turn++) {
    const added = storiesOf(scenarios[turn % scenarios.length]);
    stories.push(...added);
    weight += added[0].plan.session ? sessionWeight : added.length;
  }
  return stories;
}

const reporting = (story, work) =>
  work.catch((error) => violated("unexpected replies", `${story.plan.title} ${error.message}`));

async function play(story, afterMs) {
  if (!story.plan.revises) await sleep(afterMs);
  played.push(story);
  const keepLastStep = (lastStep) => Object.assign(story, { lastStep });
  await reporting(story, story.plan.session ? playSession(story, world).then(keepLastStep) : playLoop(story, world));
  story.isFinished = true;
}

const missingPartitions = () => Object.keys(servers.lines).filter((kind) => !counts[partitionsFrom(kind)]);

function percentAcknowledged(stories) {
  const sent = stories.flatMap(({ attempts }) => attempts);
  return Math.floor((100 * sent.filter(({ acknowledged }) => acknowledged).length) / (sent.length || 1));
}

async function storm(stories, size, endAt) {
  const playing = [];
  const lives = planLives(size, missingPartitions(), random);
  const begunBy = (life) => Math.round((stories.length * (life + 1)) / lives.length);
  const startAt = performance.now();
  const dueAt = (life) => startAt + (PLANNED_SHARE * (endAt - startAt) * (life + 1)) / lives.length;
  await servers.prepareFor(stories.map(({ plan }) => plan));
  troubleSlack(slack, randomStream(seed, "slack", planned), count);
  world.uptime.newRound();
  for (const [at, { ms, killsStart, partition }] of lives.entries()) {
    // The versions of a series wait for each other, so they are begun together.
    if (performance.now() > endAt && !stories[playing.length]?.plan.revises) break;
    const share = begunBy(at) - playing.length;
    // The longest partitions also outlast the 10 s that a call to Slack or the catalog is given.
    const cutMs = partition ? random.between(1.5 * LEASE_MS, 3 * LEASE_MS) : 0;
    for (let one = 0; one < share; one++) playing.push(play(stories[playing.length], random.next() * (ms + cutMs / 2)));
    const dropAfterMs = mode === "socket" && random.chance(0.25) ? random.next() * ms : undefined;
    await sleep(dropAfterMs ?? 0);
    if (dropAfterMs) {
      slack.dropSockets();
      count("dropped sockets");
    }
    await sleep(ms - (dropAfterMs ?? 0));
    if (partition) {
      await world.uptime.cutOff(partition, cutMs);
      await sleep(BACK_MS);
    }
    await world.uptime.untilServed(dueAt(at) - performance.now());
    // Reading the policies of a whole long run would double the cost of each start.
    const needed = stories.slice(0, begunBy(at + 1)).filter(({ isFinished }) => !isFinished);
    writePolicies(
      server,
      needed.map(({ plan }) => plan),
    );
    await world.uptime.restart({ killsStart });
    if (at % 20 === 19) {
      const share = `${percentAcknowledged(stories)}% of decisions acknowledged`;
      console.log(`${elapsed()} s: ${counts.kills} kills, ${playing.length} loops, ${share}`);
    }
  }
  const finished = Promise.all(playing);
  const giveUpAt = Date.now() + WIND_DOWN_MS;
  while (!(await Promise.race([finished, sleep(100)])) && Date.now() < giveUpAt) await world.uptime.releaseLastActs();
  slack.heal();
  const begun = stories.slice(0, playing.length);
  for (const { plan, isFinished } of begun)
    if (!isFinished) violated("stuck loops", `${plan.title} was never finished`);
  return begun;
}

/** Cards catch up after the result, so a loop that looks wrong is judged again until the grace has passed. */
async function verdicts(stories) {
  const byStory = new Map();
  let giveUpAt;
  let doubtful = stories.filter(({ ids }) => ids.length > 0);
  while (doubtful.length > 0 && Date.now() < (giveUpAt ?? Infinity)) {
    const lists = await listByName(server);
    for (const story of doubtful) {
      const [gather, judgeIt] = story.plan.session ? [evidenceOfSession, judgeSession] : [evidenceOf, judge];
      const judged = gather(story, world, lists).then((evidence) => {
        story.evidence = evidence;
        byStory.set(story, judgeIt(story, evidence, GRACE_MS));
      });
      await reporting(story, judged);
    }
    doubtful = doubtful.filter((story) => byStory.get(story)?.violations.length > 0);
    giveUpAt ??= Date.now() + GRACE_MS;
    if (doubtful.length > 0) await sleep(1000);
  }
  return byStory;
}

async function audit(stories) {
  // What is judged has then been read back from disk, even for the last loops.
  await world.uptime.restart();
  for (const story of stories) if (story.lastStep) await reporting(story, story.lastStep());
  for (const [story, verdict] of await verdicts(stories)) {
    const { attempts, changes, results } = story;
    for (const [name, occurred] of Object.entries(SITUATIONS[story.scenario] ?? {}))
      if (verdict.violations.length === 0 && occurred(story, verdict)) situations[name]++;
    for (const { kind } of changes) count(`people ${kind === "deactivated" ? kind : `who ${kind} a group`}`);
    audited.push(story);
    count("loops");
    if (results[0]) count(`loops seen ${results[0].outcome}`);
    if (story.uses.some(({ status }) => status === 200)) count(SPENT);
    if (story.plan.session) {
      count("agent sessions");
      count("agents' calls", verdict.calls.length);
      count("agents' calls allowed by a standing yes", verdict.calls.filter(({ result }) => result?.allowed_by).length);
      count("agents' calls spent", verdict.calls.filter(({ redeemedAt }) => redeemedAt).length);
    }
    count("decisions sent", attempts.length);
    count("decisions acknowledged", attempts.filter(({ acknowledged }) => acknowledged).length);
    count("decisions delivered twice", attempts.filter(({ copies }) => copies > 1).length);
    for (const door of verdict.kept)
      count(door === "stranger" ? "clicks by strangers, not counted" : `acknowledged and kept: ${door}`);
    count("clicks refused, and told so", verdict.refusals ?? 0);
    count("late clicks whose refusal never arrived", verdict.unheardRefusals ?? 0);
    keepMost("latest end after a deadline, ms", verdict.lateMs ?? 0);
    keepMost("latest end after a deadline, ms of uptime", verdict.lateWhileUpMs ?? 0);
    for (const { kind, detail } of verdict.violations) violated(kind, detail);
  }
}

const elapsed = () => Math.round(performance.now() / 1000);

console.log(`seed ${seed}: ${kills} kills and ${loops} loops, Slack over ${mode}, within ${seconds} s`);

/** What has not been tested yet, as `[scenario, complaint]`. */
const untested = () => [
  ...DOORS.filter((door) => !counts[`acknowledged and kept: ${door}`]).map((door) => [
    undefined,
    `no ${door} was tested`,
  ]),
  ...(counts[RESPONSE_URL_FAULTS] ? [] : [[undefined, `there were no ${RESPONSE_URL_FAULTS}`]]),
  ...(counts[SPENT] ? [] : [[undefined, `there were no ${SPENT}`]]),
  ...missingPartitions().map((kind) => [undefined, `there were no ${partitionsFrom(kind)}`]),
  ...Object.entries(SITUATIONS).flatMap(([scenario, own]) =>
    Object.keys(own)
      .filter((name) => situations[name] === 0)
      .map((name) => [scenario, `no loop had ${name}`]),
  ),
];

async function round(stories, size, endAt) {
  const overdue = sleep(Math.max(0, endAt - performance.now()) + 2 * WIND_DOWN_MS, "overdue");
  const outcome = await Promise.race([storm(stories, size, endAt).then(audit), overdue]);
  if (outcome === "overdue") throw new Error("a round did not finish in time");
}

async function run() {
  const mixed = Object.keys(SCENARIOS).flatMap((scenario, at) => (at % 4 === 1 ? [undefined, scenario] : [scenario]));
  await round(newStories(loops, mixed), { kills, loops }, 1000 * seconds);
  const isWhole = counts.kills >= kills && counts.loops >= loops;
  const isClean = () => Object.values(violations).every((details) => details.length === 0);
  for (let extra = 0; isWhole && extra < EXTRA.rounds && untested().length > 0 && isClean(); extra++) {
    const [scenarios, complaints] = [0, 1].map((part) => untested().map((one) => one[part]));
    console.log(`${elapsed()} s: one more round, since ${complaints.join("; ")}`);
    await round(newStories(EXTRA.loops, scenarios, SESSION_WEIGHT), EXTRA, performance.now() + 1000 * EXTRA.seconds);
  }
  const percent = percentAcknowledged(audited);
  count("decisions acknowledged, % of those sent", percent);
  return [
    ...(percent >= LEAST_PERCENT_ACKNOWLEDGED ? [] : [`only ${percent}% of the decisions sent were acknowledged`]),
    ...(isWhole ? [] : ["it did not reach the kills and loops asked for"]),
    ...untested().map(([, complaint]) => complaint),
  ];
}

// A stray rejection in one story must not cost the whole run its report.
process.on("unhandledRejection", (error) => violated("unexpected replies", `the run failed: ${error?.stack ?? error}`));
const shortfalls = await run().catch((error) => [error.stack ?? error]);
await servers.stop();
for (const { kind, from, to } of world.uptime.outages)
  count(kind === "down" ? "time down, ms" : "time cut off, ms", to - from);
const requesters = new Set(played.map(({ plan }) => plan.requester?.id));
const { posts, duplicates } = tracePosts(slack, { requesters, outages: world.uptime.outages });
count("cards and notices posted", posts);
count("duplicate cards", duplicates.length);
for (const violation of slack.violations) violated("unexpected replies", `Slack would refuse ${violation}`);

const row = (name, number) => console.log(`${String(number).padStart(8)}  ${name}`);
for (const name of Object.keys(counts).sort()) row(name, counts[name]);
console.log("loops with:");
for (const [name, number] of Object.entries(situations)) row(name, number);
console.log("duplicates, by cause:");
for (const cause of new Set(duplicates.map((one) => one.cause))) {
  const some = duplicates.filter((one) => one.cause === cause);
  row(cause, some.length);
  for (const { detail } of some) console.log(`            ${detail}`);
}
console.log("violations:");
for (const [kind, details] of Object.entries(violations)) {
  row(kind, details.length);
  for (const detail of details.slice(0, 3)) console.log(`            ${detail}`);
}
const failures = [...shortfalls, ...Object.keys(violations).filter((kind) => violations[kind].length > 0)];
const evidence = () => ({
  violations: Object.entries(violations).flatMap(([kind, details]) => details.map((detail) => ({ kind, detail }))),
  stories: played.map(ownPartOf),
  outages: world.uptime.outages,
  "slack-calls": slack.calls(),
});
const folder = failures.length > 0 || duplicates.length > 0 ? keepEvidence(evidence()) : undefined;
await servers.remove(folder);
if (folder) console.log(`The evidence is in ${folder}`);
console.log(failures.length > 0 ? `FAILED after ${elapsed()} s: ${failures.join("; ")}` : `passed in ${elapsed()} s`);
process.exit(failures.length > 0 ? 1 : 0);

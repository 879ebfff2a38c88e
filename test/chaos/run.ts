// npm run chaos -- [--seed 1] [--kills 8] [--loops 300] [--seconds N] [--slack socket|http]
// The seed fixes the loops, the people's choices and the times of the kills, but not how processes are scheduled.
// --seconds limits the round that was asked for. More rounds follow if a situation has not occurred in it.
// With TEST_RESONATE_URL and TEST_DATABASE_URL set, it runs on that engine, with a second process.
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { startSlack } from "../support/slack/index.ts";
import { hasRemoteEngine } from "../support/stores.ts";
import { countPosts, evidenceOf, listByName } from "./evidence.ts";
import { planLives } from "./lives.ts";
import { judge, VIOLATIONS } from "./oracle.ts";
import { playLoop } from "./people.ts";
import { planLoops } from "./plan.ts";
import { randomStream } from "./random.ts";
import { SCENARIOS } from "./scenarios.ts";
import { LEASE_MS, startServers } from "./servers.ts";
import { SITUATIONS } from "./situations.ts";
import { createUptime, partitionsFrom, RESPONSE_URL_FAULTS, troubleSlack } from "./trouble.ts";

/** How long after its deadline a loop may end. A remote engine first waits out a dead process's leases and messages. */
const GRACE_MS = hasRemoteEngine ? 120_000 : 30_000;
/** How long a process lives on after a partition, to act on what it believed before. */
const BACK_MS = 2000;
const SPENT = "yeses that racing uses spent";
/** With fewer, the zeros would say little about decisions. */
const LEAST_PERCENT_ACKNOWLEDGED = 25;
const DOORS = ["click", "form", "link", "api", "cancel"];
/** While a situation has not occurred, the run adds rounds of its scenario. Each has time of its own. */
const EXTRA = { rounds: 10, kills: 2, loops: 60, seconds: 180 + (3 * GRACE_MS) / 1000 };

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
const violations = Object.fromEntries([...VIOLATIONS, "crashes", "unexpected replies"].map((kind) => [kind, []]));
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
    wentMissing: false,
  }));
  if (stories.length > 1) for (const story of stories) story.series = stories;
  return stories;
}

/** The scenarios take turns, so that a short run has its share of each. Undefined stands for a plain loop. */
function newStories(length, scenarios) {
  const stories = [];
  for (let turn = 0; stories.length < length; turn++) stories.push(...storiesOf(scenarios[turn % scenarios.length]));
  return stories;
}

async function play(story, afterMs) {
  if (!story.plan.revises) await sleep(afterMs);
  await playLoop(story, world).catch((error) => violated("unexpected replies", `${story.plan.title} ${error.message}`));
}

const missingPartitions = () => Object.keys(servers.lines).filter((kind) => !counts[partitionsFrom(kind)]);

function percentAcknowledged(stories) {
  const sent = stories.flatMap(({ attempts }) => attempts);
  return Math.floor((100 * sent.filter(({ acknowledged }) => acknowledged).length) / (sent.length || 1));
}

async function storm(stories, size) {
  const playing = [];
  const lives = planLives(size, missingPartitions(), random);
  await servers.prepareFor(stories.map(({ plan }) => plan));
  troubleSlack(slack, randomStream(seed, "slack", planned), count);
  world.uptime.newRound();
  for (const [at, { ms, killsStart, partition }] of lives.entries()) {
    const share = Math.round((stories.length * (at + 1)) / lives.length) - playing.length;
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
    await world.uptime.untilServed();
    await world.uptime.restart({ killsStart });
    if (at % 20 === 19) {
      const share = `${percentAcknowledged(stories)}% of decisions acknowledged`;
      console.log(`${elapsed()} s: ${counts.kills} kills, ${playing.length} loops, ${share}`);
    }
  }
  const played = Promise.all(playing);
  while (!(await Promise.race([played, sleep(100)]))) await world.uptime.releaseLastActs();
  slack.heal();
}

/** Cards catch up after the result, so a loop that looks wrong is judged again until the grace has passed. */
async function verdicts(stories) {
  const byStory = new Map();
  let giveUpAt;
  let doubtful = stories.filter(({ ids }) => ids.length > 0);
  while (doubtful.length > 0 && Date.now() < (giveUpAt ?? Infinity)) {
    const lists = await listByName(server);
    for (const story of doubtful) byStory.set(story, judge(story, await evidenceOf(story, world, lists), GRACE_MS));
    doubtful = doubtful.filter((story) => byStory.get(story).violations.length > 0);
    giveUpAt ??= Date.now() + GRACE_MS;
    if (doubtful.length > 0) await sleep(1000);
  }
  return byStory;
}

async function audit(stories) {
  // What is judged has then been read back from disk, even for the last loops.
  await world.uptime.restart();
  for (const [story, verdict] of await verdicts(stories)) {
    const { attempts, changes, results } = story;
    for (const [name, occurred] of Object.entries(SITUATIONS[story.scenario] ?? {}))
      if (occurred(story, verdict)) situations[name]++;
    for (const { kind } of changes) count(`people ${kind === "deactivated" ? kind : `who ${kind} a group`}`);
    audited.push(story);
    count("loops");
    if (results[0]) count(`loops seen ${results[0].outcome}`);
    if (story.uses.some(({ status }) => status === 200)) count(SPENT);
    count("decisions sent", attempts.length);
    count("decisions acknowledged", attempts.filter(({ acknowledged }) => acknowledged).length);
    count("decisions delivered twice", attempts.filter(({ copies }) => copies > 1).length);
    for (const door of verdict.kept)
      count(door === "stranger" ? "clicks by strangers, not counted" : `acknowledged and kept: ${door}`);
    count("clicks refused, and told so", verdict.refusals);
    count("late clicks whose refusal never arrived", verdict.unheardRefusals);
    keepMost("latest end after a deadline, ms", verdict.lateMs);
    keepMost("latest end after a deadline, ms of uptime", verdict.lateWhileUpMs);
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

function round(size, scenarios, limit) {
  const stories = newStories(size.loops, scenarios);
  const overdue = sleep(limit * 1000).then(() =>
    Promise.reject(`a round was not finished after ${Math.round(limit)} s`),
  );
  return Promise.race([storm(stories, size).then(() => audit(stories)), overdue]);
}

async function run() {
  const mixed = Object.keys(SCENARIOS).flatMap((scenario, at) => (at % 4 === 1 ? [undefined, scenario] : [scenario]));
  await round({ kills, loops }, mixed, seconds - performance.now() / 1000);
  const isClean = () => Object.values(violations).every((details) => details.length === 0);
  for (let extra = 0; extra < EXTRA.rounds && untested().length > 0 && isClean(); extra++) {
    const [scenarios, complaints] = [0, 1].map((part) => untested().map((one) => one[part]));
    console.log(`${elapsed()} s: one more round, since ${complaints.join("; ")}`);
    await round(EXTRA, scenarios, EXTRA.seconds);
  }
  const percent = percentAcknowledged(audited);
  count("decisions acknowledged, % of those sent", percent);
  return [
    ...(percent >= LEAST_PERCENT_ACKNOWLEDGED ? [] : [`only ${percent}% of the decisions sent were acknowledged`]),
    ...(counts.kills >= kills && counts.loops >= loops ? [] : ["it did not reach the kills and loops asked for"]),
    ...untested().map(([, complaint]) => complaint),
  ];
}

const shortfalls = await run().catch((error) => [error.stack ?? error]);
await servers.close();
for (const { kind, from, to } of world.uptime.outages)
  count(kind === "down" ? "time down, ms" : "time cut off, ms", to - from);
const { posts, duplicates } = countPosts(slack);
count("cards and notices posted", posts);
count("duplicate cards", duplicates);
for (const violation of slack.violations) violated("unexpected replies", `Slack would refuse ${violation}`);

const row = (name, number) => console.log(`${String(number).padStart(8)}  ${name}`);
for (const name of Object.keys(counts).sort()) row(name, counts[name]);
console.log("loops with:");
for (const [name, number] of Object.entries(situations)) row(name, number);
console.log("violations:");
for (const [kind, details] of Object.entries(violations)) {
  row(kind, details.length);
  for (const detail of details.slice(0, 3)) console.log(`            ${detail}`);
}
const failures = [...shortfalls, ...Object.keys(violations).filter((kind) => violations[kind].length > 0)];
console.log(failures.length > 0 ? `FAILED after ${elapsed()} s: ${failures.join("; ")}` : `passed in ${elapsed()} s`);
process.exit(failures.length > 0 ? 1 : 0);

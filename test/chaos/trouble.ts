import { setTimeout as sleep } from "node:timers/promises";

// Each 429 holds a method back for a second, which is most of a process's life here, so they are the rarest.
const SLACK_FAULTS = [
  ["429s", 0.003, { retryAfter: 1 }],
  ["500s", 0.015, { status: 500 }],
  ["lost replies", 0.015, "lose-reply"],
  ["resets", 0.005, "reset"],
];

/** The longest that a kill waits for replies. */
const MOST_DELAY_MS = 5000;
/** The same in a run that is behind its time. */
const HURRIED_DELAY_MS = 600;
/** The share of presses that are made during a partition from Slack, and not after it. */
const IMPATIENT = 0.25;

export const RESPONSE_URL_FAULTS = "faults in card updates by response URL";

/** Makes a share of the stand-in's calls fail, until `slack.heal()`. */
export function troubleSlack(slack, random, count) {
  slack.setFaultPicker((method, args) => {
    const [name, , fault] = SLACK_FAULTS.find(([, share]) => random.chance(share)) ?? [];
    if (name) count(name);
    if (name && method === "response_url" && args.replace_original) count(RESPONSE_URL_FAULTS);
    return fault;
  });
}

export const partitionsFrom = (name) => `partitions from ${name}`;

/** Kills, restarts and cuts off the server. Callers wait for `untilUp`, so that their retries do not starve a start. */
export function createUptime({ server, lines, connected }, { random, count, violated }) {
  let up = Promise.resolve();
  let slackIsBack;
  /** The decisions that were sent in this life. */
  let sent = [];
  /** What waits for the next kill, and how many kills have followed each kind of it in this round. */
  const lastActs = [];
  let killsAfter = {};
  const killedAt = [];
  const outages = [];

  async function kill() {
    const { signal, code, stderr } = await server.kill();
    killedAt.push(Date.now());
    if (signal === "SIGKILL") count("kills");
    else violated("crashes", `the server exited by itself with ${signal ?? code}: ${stderr}`);
  }

  async function restart(killsStart) {
    const from = Date.now();
    await kill();
    if (killsStart) {
      const starting = server.start().catch(() => {});
      await sleep(random.between(200, 1000));
      await Promise.all([kill(), starting]);
      count("kills around a start");
    }
    await server.start();
    sent = [];
    outages.push({ kind: "down", from, to: Date.now() });
  }

  async function killAfterLastActs(killsStart) {
    const acts = lastActs.splice(0);
    const [kind] = acts.map((act) => act.kind).sort((a, b) => (killsAfter[a] ?? 0) - (killsAfter[b] ?? 0));
    for (const { go } of acts) go();
    if (kind) {
      const replies = acts.filter((act) => act.kind === kind).map(({ done }) => done());
      await Promise.race([...replies, sleep(MOST_DELAY_MS)]);
      killsAfter[kind] = (killsAfter[kind] ?? 0) + 1;
    }
    up = restart(killsStart);
    await up.then(connected);
  }

  return {
    killedAt,
    outages,
    /** A partition counts only if it held something up. */
    async cutOff(kind, ms) {
      const from = Date.now();
      for (const line of lines[kind]) line.cut();
      const over = sleep(ms);
      if (kind === "Slack") slackIsBack = over;
      await over;
      if (lines[kind].filter((line) => line.restore()).length > 0) count(partitionsFrom(kind));
      outages.push({ kind, from, to: Date.now() });
    },
    untilUp: () => up,
    /** People in Slack also wait for its socket, and most of them for the end of a partition from it. */
    async untilInSlack() {
      if (!random.chance(IMPATIENT)) await slackIsBack;
      let awaited;
      while (awaited !== up) {
        awaited = up;
        await awaited.then(connected);
      }
    },
    noteSent: (attempt) => sent.push(attempt),
    /** Holds a kill back until half of this life's decisions are acknowledged, or none is under way. */
    async untilServed(spareMs) {
      const end = Date.now() + Math.min(MOST_DELAY_MS, Math.max(HURRIED_DELAY_MS, spareMs));
      const isServed = () =>
        sent.every(({ answeredAt }) => answeredAt) || 2 * sent.filter((one) => one.acknowledged).length >= sent.length;
      while (!isServed() && Date.now() < end) await sleep(10);
    },
    /** Holds `act` back until a kill is due. The kinds take turns at having the kill follow their first reply at once. */
    justBeforeKill(kind, act) {
      const done = new Promise((go) => lastActs.push({ kind, go, done: () => done })).then(act);
      return done;
    },
    /** For when the planned kills are over. A kind of act that has had none still gets one, and the others go ahead. */
    async releaseLastActs() {
      if (lastActs.some(({ kind }) => !killsAfter[kind])) await killAfterLastActs(false);
      else for (const { go } of lastActs.splice(0)) go();
    },
    newRound() {
      killsAfter = {};
    },
    restart: ({ killsStart = false } = {}) => killAfterLastActs(killsStart),
  };
}

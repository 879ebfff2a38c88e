import { setTimeout as sleep } from "node:timers/promises";

// Each 429 holds a method back for a second, which is most of a process's life here, so they are the rarest.
const SLACK_FAULTS = [
  ["429s", 0.003, { retryAfter: 1 }],
  ["500s", 0.015, { status: 500 }],
  ["lost replies", 0.015, "lose-reply"],
  ["resets", 0.005, "reset"],
];

const LAST_ACT_MS = 2000;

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
export function createUptime({ server, lines }, { random, count, violated }) {
  let up = Promise.resolve();
  /** What waits for the next kill. Undefined while none is coming. */
  let lastActs;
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
    outages.push({ kind: "down", from, to: Date.now() });
  }

  return {
    killedAt,
    outages,
    /** A partition counts only if it held something up. */
    async cutOff(kind, ms) {
      const from = Date.now();
      for (const line of lines[kind]) line.cut();
      await sleep(ms);
      if (lines[kind].filter((line) => line.restore()).length > 0) count(partitionsFrom(kind));
      outages.push({ kind, from, to: Date.now() });
    },
    untilUp: () => up,
    expectKills() {
      lastActs = [];
    },
    /** Holds `act` back until a kill is due. The kill then follows the first reply at once. */
    justBeforeKill(act) {
      if (!lastActs) return act();
      const done = new Promise((go) => lastActs.push({ go, done: () => done })).then(act);
      return done;
    },
    async restart({ isLast = true, killsStart = false } = {}) {
      const acts = lastActs ?? [];
      lastActs = isLast ? undefined : [];
      for (const { go } of acts) go();
      if (acts.length > 0) await Promise.race([...acts.map(({ done }) => done()), sleep(LAST_ACT_MS)]);
      up = restart(killsStart);
      return up;
    },
  };
}

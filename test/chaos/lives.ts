// The pace of a round. Each life of the server ends with a kill.

/** A life lasts longer on average when it has more loops to start. */
const LOOPS_A_SECOND = 8;
/** Lives share this time, within these bounds on their mean, so that a run with many kills is mostly its starts. */
const LIFE_MS = { shared: 20_000, least: 300, most: 1000 };
const KILLS_FOR_EACH_PARTITION = 200;

/**
 * Each life has its length in `ms`, whether the next start is killed too (`killsStart`), and perhaps a `partition`.
 * Every one of `partitions` comes at least once.
 */
export function planLives({ kills, loops }, partitions, random) {
  const paced = Math.min(LIFE_MS.most, Math.max(LIFE_MS.least, LIFE_MS.shared / kills));
  const meanMs = Math.max(paced, (1000 * loops) / kills / LOOPS_A_SECOND);
  const lives = [];
  for (let left = kills; left > 0 || lives.length < partitions.length; ) {
    // Most are short. Every sixth is long enough to catch up on what they left.
    const ms = meanMs * (lives.length % 6 === 2 ? 3 : 0.2 + 0.8 * random.next());
    const killsStart = random.chance(0.1);
    lives.push({ ms, killsStart });
    left -= killsStart ? 2 : 1;
  }
  const turns = partitions.length * Math.ceil(kills / KILLS_FOR_EACH_PARTITION / (partitions.length || 1));
  for (let turn = 0; turn < turns; turn++)
    lives[Math.floor(((turn + 0.5) * lives.length) / turns)].partition = partitions[turn % partitions.length];
  return lives;
}

import { setTimeout as sleep } from "node:timers/promises";

export const sum = (values) => values.reduce((total, value) => total + value, 0);

export function percentile(values, share) {
  if (values.length === 0) throw new Error("Nothing was measured.");
  const sorted = values.toSorted((a, b) => a - b);
  const place = share * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(place)], sorted[Math.ceil(place)]];
  return below + (above - below) * (place % 1);
}

export const median = (values) => percentile(values, 0.5);

/** Everyone once in each round, in an order that reverses every round so that drift favours nobody. */
export function* turns(rounds, players) {
  for (let round = 0; round < rounds; round++) yield* round % 2 ? players.toReversed() : players;
}

/** The first truthy value of `attempt`. */
export async function until(what, attempt, { patienceMs = 30_000, everyMs = 5 } = {}) {
  const deadline = performance.now() + patienceMs;
  for (;;) {
    const value = await attempt();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`Waited ${Math.round(patienceMs / 1000)} s for ${what}.`);
    await sleep(everyMs);
  }
}

/** Repeats `task` on several callers, `count` times or for `seconds`. The first error stops them all. */
export async function repeat({ callers = 1, count = Infinity, seconds = Infinity }, task) {
  if (count === Infinity && seconds === Infinity) throw new Error("A load needs a count or a time.");
  const began = performance.now();
  const elapsed = () => (performance.now() - began) / 1000;
  const errors = [];
  let done = 0;
  async function caller() {
    while (errors.length === 0 && done < count && elapsed() < seconds) {
      await task(done++).catch((error) => errors.push(error));
    }
  }
  await Promise.all(Array.from({ length: callers }, caller));
  if (errors.length > 0) throw errors[0];
  return { done, seconds: elapsed(), rate: done / elapsed() };
}

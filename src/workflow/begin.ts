import type { PromiseRecord, Resonate } from "@resonatehq/sdk";
import type { Terms } from "../loop/terms.js";
import { type Engine, STARTS_AFTER } from "./ports.js";
import { NEVER } from "./sdk.js";
import { codec } from "./values.js";

/** The version of the workflow that new loops run, and of the terms that they store. */
export const VERSION = 3;

export const termsAsJson = (terms: Terms) => JSON.stringify({ ...terms, version: VERSION });

// Tasks begin as messages (`beginRpc`): any worker may take them, and only then does the SDK keep their lease alive.
export const taskOptions = (resonate: Resonate): ReturnType<Resonate["options"]> =>
  resonate.options({ timeout: NEVER, version: 1 });

export async function beginLoop(engine: Engine, terms: Terms): Promise<void> {
  const { resonate, sharesCommits } = engine;
  const hasClock = sharesCommits && !terms.settled;
  // With no messages to start, the workflow's first run would only go to sleep on its clock.
  const tags = hasClock && !terms.notifies ? { [STARTS_AFTER]: clockId(terms) } : undefined;
  await Promise.all([
    // This spares the workflow a commit, and lets the deciding entry stop the clock in its own.
    hasClock && createClock(engine, terms),
    resonate.beginRpc(
      terms.id,
      "loop",
      termsAsJson(terms),
      resonate.options({ timeout: NEVER, version: VERSION, tags }),
    ),
  ]);
}

/** The workflow's sleep to the deadline. The SDK numbers a workflow's calls, and this is the first. */
export const clockId = ({ id }: { id: string }) => `${id}:0`;

/** A child in its root's branch is preloaded on replay. resonate-pg lets only external promises be waited for. */
export const branchTags = (branch: string) => ({ "resonate:branch": branch, "resonate:external": "true" });

/** The tags that the SDK would give a promise of this loop's workflow. */
export const childTags = (loopId: string, branch = loopId) => ({
  "resonate:scope": "global",
  "resonate:origin": loopId,
  "resonate:parent": loopId,
  ...branchTags(branch),
});

const toWorkers = ({ resonate }: Engine) => ({ "resonate:target": resonate.options().target });

/** Makes the clock just as the workflow would. Creating is idempotent, so either may be first. */
export function createClock(engine: Engine, terms: Terms): Promise<PromiseRecord> {
  const timer = { "resonate:timer": "true", "resonate:delay": `${terms.deadline}` };
  const tags = { ...childTags(terms.id), ...toWorkers(engine), ...timer };
  return engine.resonate.promises.create(clockId(terms), terms.deadline, { tags });
}

/** Begins a task, once, under an id that belongs to the loop. It is therefore deleted and moved along with the loop. */
export function beginTaskOf(engine: Engine, terms: Terms, name: string, func: string, args: unknown[]) {
  const id = `${terms.id}:${name}`;
  const tags = { ...childTags(terms.id, id), ...toWorkers(engine) };
  return engine.resonate.promises.create(id, Date.now() + NEVER, { ...codec.encode({ func, args, version: 1 }), tags });
}

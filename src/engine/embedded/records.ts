import type { PromiseRecord } from "@resonatehq/sdk";

type Tags = PromiseRecord["tags"];

export interface Task {
  id: string;
  target: string;
  version: number;
}

/** Where a promise's task goes. A timer has none: it runs nothing, so a worker could only take it and drop it. */
export function taskTarget(tags: Tags): string | undefined {
  return isTimer(tags) ? undefined : tags["resonate:target"] || undefined;
}

/** A step inside a task is private to that task. Anything else may be listened for. */
export function isAwaitable(tags: Tags): boolean {
  return (
    tags["resonate:scope"] === "global" ||
    tags["resonate:external"] === "true" ||
    tags["resonate:target"] !== undefined ||
    isTimer(tags)
  );
}

export function isOverdue(promise: PromiseRecord | undefined, now: number): boolean {
  return promise?.state === "pending" && now >= promise.timeoutAt;
}

/** The promise as its timeout leaves it. */
export function timedOut(promise: PromiseRecord): PromiseRecord {
  const state = isTimer(promise.tags) ? "resolved" : "rejected_timedout";
  return { ...promise, state, settledAt: promise.timeoutAt };
}

/** The half-open range of ids below `id`. The SDK numbers them `root:1`, then `root:1.1`. */
export function descendantRange(id: string): [from: string, to: string] {
  return id.includes(":") ? [`${id}.`, `${id}/`] : [`${id}:`, `${id};`];
}

function isTimer(tags: Tags): boolean {
  return tags["resonate:timer"] === "true";
}

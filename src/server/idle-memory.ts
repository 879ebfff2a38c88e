import { PerformanceObserver } from "node:perf_hooks";
import { setImmediate as nextTurn } from "node:timers/promises";
import { SECOND } from "../common/duration.js";

/** A full collection stops the process for about 100 ms, which less growth than this would not repay. */
const WORTH_RELEASING = 48 * 1024 * 1024;

/**
 * V8 keeps what a burst made it reserve, some 200 MiB, until more work comes, and this server may then wait for months.
 * Its own collections are the sign of work, so nothing runs while the process is idle.
 */
export function releaseMemoryWhenIdle(quietMs = 5 * SECOND): void {
  if (!process.features.inspector) return;
  let settled = process.memoryUsage().heapTotal;
  const timer = setTimeout(async () => {
    if (process.memoryUsage().heapTotal - settled < WORTH_RELEASING) return;
    await collectEverything();
    settled = process.memoryUsage().heapTotal;
  }, quietMs).unref();
  new PerformanceObserver(() => timer.refresh()).observe({ type: "gc" });
}

/** The session is in-process, and opens no port. */
async function collectEverything(): Promise<void> {
  const { Session } = await import("node:inspector/promises");
  const session = new Session();
  session.connect();
  try {
    await session.post("HeapProfiler.collectGarbage");
  } finally {
    // A session must not be closed from inside its own reply.
    await nextTurn();
    session.disconnect();
  }
}

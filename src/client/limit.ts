/**
 * Runs `work` with a signal that aborts after `ms`, or with `parent`. On Node 20, `AbortSignal.any` can lose an
 * `AbortSignal.timeout` to the garbage collector and never fire.
 */
export async function withTimeLimit<Result>(
  ms: number,
  parent: AbortSignal,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  parent.throwIfAborted();
  const limit = new AbortController();
  const follow = () => limit.abort(parent.reason);
  const timer = setTimeout(() => limit.abort(new Error("Loopgate did not reply in time.")), ms);
  parent.addEventListener("abort", follow);
  try {
    return await work(limit.signal);
  } finally {
    clearTimeout(timer);
    parent.removeEventListener("abort", follow);
  }
}

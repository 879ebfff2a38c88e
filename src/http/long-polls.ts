import type { ServerResponse } from "node:http";
import { parseDuration, SECOND } from "../common/duration.js";
import { invalidField } from "../loop/errors.js";
import { Refusal } from "./envelope.js";

const LONGEST_WAIT = 60 * SECOND;
export const MOST_POLLS = { inAll: 10_000, forOneLoop: 500 };

/** The milliseconds that `?wait=` asks for. A bare number is milliseconds, like every duration in the API. */
export function parseWait(wait: unknown): number {
  if (wait === undefined) return 0;
  const ms = typeof wait !== "string" ? undefined : /^\d+$/.test(wait) ? Number(wait) : parseDuration(wait);
  if (ms === undefined) throw invalidField("wait", 'must be a duration such as "30s", of up to 60 seconds');
  return Math.min(ms, LONGEST_WAIT);
}

/** The status requests that are being held open. Each costs a socket, so there is a limit, and no one loop may fill it. */
export class LongPolls {
  private readonly open = new Map<string, Set<AbortController>>();
  private count = 0;
  private released = false;

  /** Runs `wait` with a signal that aborts after `ms`, when the caller hangs up, or when the server stops. */
  async hold<Result>(
    loopId: string,
    ms: number,
    response: ServerResponse,
    wait: (signal: AbortSignal) => Promise<Result>,
  ): Promise<Result> {
    const polls = this.open.get(loopId) ?? new Set();
    if (this.count >= MOST_POLLS.inAll || polls.size >= MOST_POLLS.forOneLoop) {
      throw new Refusal(
        "rate_limited",
        "Too many requests are waiting already. Ask without ?wait, or try again shortly.",
      );
    }
    const poll = new AbortController();
    const end = () => poll.abort();
    const timer = setTimeout(end, this.released ? 0 : ms);
    response.once("close", end);
    this.open.set(loopId, polls.add(poll));
    this.count++;
    try {
      return await wait(poll.signal);
    } finally {
      clearTimeout(timer);
      response.off("close", end);
      this.count--;
      polls.delete(poll);
      if (polls.size === 0) this.open.delete(loopId);
    }
  }

  /** Answers every waiter with the state as it is, so that shutting down does not wait for them. */
  release(): void {
    this.released = true;
    for (const polls of this.open.values()) for (const poll of polls) poll.abort();
  }
}

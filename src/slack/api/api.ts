import { setTimeout as sleep } from "node:timers/promises";
import { type WebAPICallResult, WebClient } from "@slack/web-api";
import type { Logger } from "pino";
import { MINUTE, SECOND } from "../../common/duration.js";
import type { ProxyFor } from "../../config/proxy.js";
import type { Timings } from "../../config/timings.js";
import { classify, SlackFailure } from "./failure.js";
import { Lane } from "./lane.js";
import { slackLogger } from "./logger.js";
import { routeToSlack } from "./route.js";

/** The methods we call, with the calls a minute that Slack promises at the least. */
const PROMISED_RATE = {
  "apps.connections.open": 1,
  "auth.test": 100,
  "chat.postMessage": 300,
  "chat.update": 50,
  "conversations.open": 50,
  "conversations.history": 50,
  "conversations.replies": 50,
  "conversations.info": 20,
  "conversations.list": 20,
  "conversations.members": 100,
  "usergroups.list": 20,
  "usergroups.users.list": 20,
  "users.info": 100,
  "users.list": 20,
  "users.lookupByEmail": 50,
  "views.open": 100,
  "views.publish": 100,
  "views.update": 100,
} as const;

export type Method = keyof typeof PROMISED_RATE;
export type Args = Record<string, unknown>;

export interface ApiOptions {
  botToken: string;
  apiUrl: string | undefined;
  proxyFor?: ProxyFor;
  timings: Pick<Timings, "slackCall" | "slackGap">;
  log: Logger;
  onCall?(method: Method, failure: SlackFailure | undefined): void;
}

/** Slack's Web API, paced for each method and each channel. Every failure is a SlackFailure. */
export class SlackApi {
  private readonly client: WebClient;
  private readonly methods = new Map<Method, { lane: Lane; failures: number }>();
  private readonly places = new Map<string, Lane>();

  constructor(private readonly options: ApiOptions) {
    // The client's own retries post twice after a lost reply, and its wait after a 429 stops every method.
    this.client = new WebClient(options.botToken, {
      slackApiUrl: options.apiUrl,
      fetch: routeToSlack(options.proxyFor, options.log).fetch,
      retryConfig: { retries: 0 },
      rejectRateLimitedCalls: true,
      timeout: options.timings.slackCall,
      logger: slackLogger(options.log, { quiet: true }),
    });
    setInterval(() => {
      for (const [place, lane] of this.places) if (lane.isIdle) this.places.delete(place);
    }, 10 * SECOND).unref();
  }

  /** How long after we gave up on a call Slack may still carry it out. */
  get lateCallsWithin(): number {
    return 2 * this.options.timings.slackCall;
  }

  get backlog(): number {
    return [...this.methods.values()].reduce((sum, { lane }) => sum + lane.backlog, 0);
  }

  /** One attempt, at once: for a trigger that expires in 3 s, or from inside `inTurn`. */
  async now<Reply = WebAPICallResult>(method: Method, args: Args): Promise<Reply> {
    const state = this.stateOf(method);
    const { lane } = state;
    lane.spend();
    try {
      const reply = await this.client.apiCall(method, args);
      state.failures = 0;
      lane.pace.gapMs *= 0.98;
      this.options.onCall?.(method, undefined);
      return reply as Reply;
    } catch (error) {
      const failure = classify(error);
      if (failure.kind === "limited") {
        // Slack publishes floors and grants more, so a method runs freely until refused, then slows towards its floor.
        if (lane.pausedFor <= 0)
          lane.pace.gapMs = Math.min(Math.max(2 * lane.pace.gapMs, 50), MINUTE / PROMISED_RATE[method]);
        lane.pause(failure.retryAfterMs);
      } else if (!failure.isFinal && lane.pausedFor <= 0 && ++state.failures > 2) {
        // In an outage the whole backlog waits here, instead of each message trying for itself.
        lane.pause(Math.min(5 * SECOND, 25 * 2 ** state.failures));
      }
      this.options.onCall?.(method, failure);
      throw failure;
    }
  }

  /**
   * Runs `job` when `method` may be called, so that it can decide at the last moment what to send, if anything. Jobs
   * for one `place` (a channel, or a card) run one at a time, at about one call a second after a short burst.
   */
  inTurn<Result>(
    turn: { method: Method; place: string; urgent: boolean },
    job: (call: SlackApi["now"]) => Promise<Result>,
  ): Promise<Result> {
    const { method, place, urgent } = turn;
    const lane = this.places.get(place) ?? new Lane({ width: 1, gapMs: this.options.timings.slackGap, burst: 5 });
    this.places.set(place, lane);
    const methodLane = this.stateOf(method).lane;
    const call: SlackApi["now"] = (...request) => {
      if (methodLane.pausedFor > 0) return Promise.reject(new SlackFailure("limited", "ratelimited"));
      lane.spend();
      return this.now(...request);
    };
    return lane.run(urgent, () => methodLane.run(urgent, () => job(call)));
  }

  /** A call that is safe to repeat. Waits out rate limits, and tries twice more after other passing faults. */
  async call<Reply = WebAPICallResult>(method: Method, args: Args, urgent = false): Promise<Reply> {
    for (let faults = 0; ; ) {
      try {
        return await this.stateOf(method).lane.run(urgent, () => this.now<Reply>(method, args));
      } catch (error) {
        if (!(error instanceof SlackFailure) || error.isFinal) throw error;
        if (error.kind !== "limited" && ++faults > 2) throw error;
        await sleep(100 * faults);
      }
    }
  }

  async *pages<Reply extends WebAPICallResult>(method: Method, args: Args): AsyncIterable<Reply> {
    let cursor: string | undefined;
    do {
      const reply = await this.call<Reply>(method, { ...args, cursor });
      yield reply;
      cursor = reply.response_metadata?.next_cursor;
    } while (cursor);
  }

  private stateOf(method: Method) {
    const state = this.methods.get(method) ?? { lane: new Lane({ width: 8, gapMs: 0, burst: 1 }), failures: 0 };
    this.methods.set(method, state);
    return state;
  }
}

import { setTimeout as sleep } from "node:timers/promises";
import { type WebAPICallResult, WebClient, type WebClientOptions } from "@slack/web-api";
import type { Logger } from "pino";
import { MINUTE, SECOND } from "../../common/duration.js";
import type { ProxyFor } from "../../config/proxy.js";
import type { Timings } from "../../config/timings.js";
import { classify, responseFailure, SlackFailure } from "./failure.js";
import { Lane } from "./lane.js";
import { slackLogger } from "./logger.js";
import { sendPlainIfRefused } from "./refused-blocks.js";
import { routeToSlack } from "./route.js";

/** The methods we call, with the calls a minute that Slack promises at the least. */
const PROMISED_RATE = {
  "apps.connections.open": 1,
  "auth.teams.list": 20,
  "auth.test": 100,
  "blocks.validate": 20,
  "chat.postEphemeral": 100,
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

const SPARE_UPDATES = PROMISED_RATE["chat.update"] / 2;

export type Method = keyof typeof PROMISED_RATE;
export type Args = Record<string, unknown>;

export interface ApiOptions {
  botToken: string;
  apiUrl: string | undefined;
  proxyFor?: ProxyFor;
  timings: Pick<Timings, "slackCall" | "slackGap">;
  log: Logger;
  onCall?(method: Method | "response_url", failure: SlackFailure | undefined): void;
}

/** Slack's Web API, paced for each method and each channel. Every failure is a SlackFailure. */
export class SlackApi {
  private readonly client: WebClient;
  private readonly methods = new Map<Method, { lane: Lane; failures: number }>();
  private readonly places = new Map<string, Lane>();
  private readonly fetch: NonNullable<WebClientOptions["fetch"]>;
  /** When chat.update was last called, up to half its promised rate, and when Slack last said that it was too often. */
  private readonly updates = { recent: [] as number[], limitedAt: -Infinity };

  constructor(private readonly options: ApiOptions) {
    this.fetch = routeToSlack(options.proxyFor, options.log).fetch ?? fetch;
    // The client's own retries post twice after a lost reply, and its wait after a 429 stops every method.
    this.client = new WebClient(options.botToken, {
      slackApiUrl: options.apiUrl,
      fetch: this.fetch,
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

  /** Once Slack has enforced its limit, half of the promised rate is kept for updates that cannot wait. */
  get hasSpareUpdates(): boolean {
    const { recent, limitedAt } = this.updates;
    const now = performance.now();
    if (now - limitedAt > 10 * MINUTE) return true;
    return this.stateOf("chat.update").lane.backlog === 0 && now - (recent[SPARE_UPDATES - 1] ?? -Infinity) > MINUTE;
  }

  /** Replaces a clicked message through its response URL, which none of the Web API's limits count. */
  replaceClicked(url: string, message: object): Promise<void> {
    return this.respond(url, { ...message, replace_original: true });
  }

  /** Posts to the response URL of a click or a command. */
  respond(url: string, message: object): Promise<void> {
    const { log } = this.options;
    return sendPlainIfRefused({ method: "response_url", log }, message, (drawn) => this.respondOnce(url, drawn));
  }

  private async respondOnce(url: string, message: object): Promise<void> {
    const request = {
      method: "POST",
      headers: { "content-type": "application/json; charset=utf-8" },
      body: JSON.stringify(message),
      signal: AbortSignal.timeout(this.options.timings.slackCall),
    };
    const failure = await this.fetch(url, request)
      .then(async (reply) => responseFailure(reply, await reply.text()))
      .catch(classify);
    this.options.onCall?.("response_url", failure);
    if (failure) throw failure;
  }

  /** At once: for a trigger that expires in 3 s, or from inside `inTurn`. Only refused blocks are tried again. */
  now<Reply = WebAPICallResult>(method: Method, args: Args): Promise<Reply> {
    return sendPlainIfRefused({ method, log: this.options.log }, args, (drawn) => this.attempt<Reply>(method, drawn));
  }

  private async attempt<Reply>(method: Method, args: Args): Promise<Reply> {
    const state = this.stateOf(method);
    const { lane } = state;
    lane.spend();
    if (method === "chat.update")
      this.updates.recent = [performance.now(), ...this.updates.recent].slice(0, SPARE_UPDATES);
    try {
      const reply = await this.client.apiCall(method, args);
      state.failures = 0;
      lane.pace.gapMs *= 0.98;
      this.options.onCall?.(method, undefined);
      return reply as Reply;
    } catch (error) {
      const failure = classify(error);
      if (failure.kind === "limited") {
        if (method === "chat.update") this.updates.limitedAt = performance.now();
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
    const lane = this.laneAt(place);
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

  /** The queue of one channel or card. */
  laneAt(place: string): Lane {
    const lane = this.places.get(place) ?? new Lane({ width: 1, gapMs: this.options.timings.slackGap, burst: 5 });
    this.places.set(place, lane);
    return lane;
  }

  private stateOf(method: Method) {
    const state = this.methods.get(method) ?? { lane: new Lane({ width: 8, gapMs: 0, burst: 1 }), failures: 0 };
    this.methods.set(method, state);
    return state;
  }
}

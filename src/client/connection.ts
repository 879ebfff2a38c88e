import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../common/duration.js";
import { messageOf } from "../common/errors.js";
import { isObject } from "../common/json.js";
import { keyFor, serverUrl } from "../config/client.js";
import { readEnvironment } from "../config/environment.js";
import { proxiesOf } from "../config/proxy.js";
import { baseUrlOf } from "../config/values.js";
import { LoopgateError } from "./error.js";
import { exchange, type Reply } from "./exchange.js";
import type { LoopgateOptions } from "./types.js";

export interface ApiCall {
  path: string;
  /** Makes the call a POST. */
  body?: object;
  keyed?: boolean;
  /** The reply has no envelope. */
  bare?: boolean;
  headers?: Record<string, string>;
  /** How long the server was asked to hold the reply. */
  heldMs?: number;
  /** An outage does not start to count before this time. */
  patientUntil?: number;
  signal?: AbortSignal;
}

/** A create may spend 15 s asking Slack who is in a group. */
const SLOWEST_REPLY = 20 * SECOND;
const BAD_CERTIFICATE = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY|EPROTO/;
const PROXY_LOGIN = "Check the user and password in HTTPS_PROXY or HTTP_PROXY.";

/** Sends calls that are all safe to repeat, and repeats them through an outage. */
export class Connection {
  #hasAnswered = false;

  constructor(private readonly options: LoopgateOptions) {}

  /** The reply's `data`. */
  async send(call: ApiCall): Promise<Record<string, unknown>> {
    return (await this.answerTo(call)).data;
  }

  async answerTo(call: ApiCall): Promise<{ data: Record<string, unknown>; replayed: boolean }> {
    const { signal, heldMs = 0, patientUntil = 0 } = call;
    const { url, key, proxy } = this.#settings(call.keyed);
    const request = {
      method: call.body ? ("POST" as const) : ("GET" as const),
      body: call.body && JSON.stringify(call.body, refuseLossy),
      headers: { "content-type": "application/json", ...(key && { "x-api-key": key }), ...call.headers },
      timeoutMs: heldMs + SLOWEST_REPLY,
      signal,
      proxy,
    };
    const place = proxy ? `${url} through the proxy at ${proxy.host}` : url;
    let failingSince = Date.now() + heldMs;

    for (let attempt = 0; ; attempt++) {
      signal?.throwIfAborted();
      const reply = await exchange(url + call.path, request).catch((error: NodeJS.ErrnoException) => {
        const cause = error.code ?? error.message;
        const problem = `Cannot reach Loopgate at ${place} (${cause}).`;
        if (BAD_CERTIFICATE.test(cause)) throw new LoopgateError("unreachable", `${problem} Check its certificate.`);
        if (cause === "HTTP 407") throw new LoopgateError("unreachable", `${problem} ${PROXY_LOGIN}`);
        const more = proxy ? ", and check HTTPS_PROXY, HTTP_PROXY and NO_PROXY" : "";
        return new LoopgateError("unreachable", `${problem} Check that it is running there${more}.`);
      });
      signal?.throwIfAborted();
      const answered = !(reply instanceof LoopgateError);
      this.#hasAnswered ||= answered;
      if (answered && reply.status === 200 && isObject(reply.json)) {
        const { replayed } = reply;
        if (call.bare) return { data: reply.json, replayed };
        if (reply.json.success === true && isObject(reply.json.data)) return { data: reply.json.data, replayed };
      }

      const failure = answered ? refusalIn(reply, place) : reply;
      const patience = this.options.retryMs ?? (this.#hasAnswered ? 30 : 10) * SECOND;
      const backoff = Math.min(100 * 2 ** attempt, 2 * SECOND) * (0.5 + Math.random() / 2);
      const pause = Math.max(backoff, answered ? Math.min(reply.retryAfterMs, 60 * SECOND) : 0);
      failingSince = Math.min(failingSince, Date.now());
      if (!mayPass(failure) || Date.now() + pause > Math.max(failingSince, patientUntil) + patience) throw failure;
      await sleep(pause, undefined, { signal }).catch(() => {});
    }
  }

  /** Read at each call, so that importing the client needs no settings and a key generated later is found. */
  #settings(keyed = false): { url: string; key?: string; proxy?: URL } {
    try {
      const env = readEnvironment(this.options.envFile);
      const url = baseUrlOf({ url: this.options.url?.trim() }, "url") ?? serverUrl(env);
      const proxy = proxiesOf(env)?.(new URL(url));
      if (!keyed) return { url, proxy };
      const key = (this.options.apiKey ?? keyFor(url, env)).trim();
      if (/^[\x21-\x7e]+$/.test(key)) return { url, key, proxy };
      throw new Error("The API key is empty, or has spaces or accents in it. Copy it again.");
    } catch (error) {
      throw new LoopgateError("bad_settings", messageOf(error));
    }
  }
}

/** JSON would send NaN as null, and a null field takes its default. */
function refuseLossy(field: string, value: unknown): unknown {
  if (typeof value !== "bigint" && (typeof value !== "number" || Number.isFinite(value))) return value;
  throw new LoopgateError("invalid_request", `${field} is ${value}, which cannot be sent as a JSON number.`);
}

function refusalIn({ status, json }: Reply, url: string): LoopgateError {
  if (isObject(json) && isObject(json.error) && typeof json.error.code === "string") {
    return new LoopgateError(
      json.error.code,
      String(json.message),
      status,
      json.error.issues as LoopgateError["issues"],
    );
  }
  if (status === 407)
    return new LoopgateError("unreachable", `Cannot reach Loopgate at ${url} (HTTP 407). ${PROXY_LOGIN}`, status);
  const what = status >= 300 && status < 400 ? "a redirect, which is never followed" : "a reply that is not Loopgate's";
  return new LoopgateError("bad_reply", `${url} sent ${what} (HTTP ${status}). Check the URL and any proxy.`, status);
}

function mayPass({ status, code }: LoopgateError): boolean {
  if (status === undefined) return true;
  // After many wrong keys or ids the server says 429 in place of 401 or 404, and waiting will not make them right.
  if (status === 429) return code !== "too_many_guesses";
  return status === 408 || (status >= 500 && code !== "no_receipt_key");
}

import { createHmac } from "node:crypto";
import { parseIfJson } from "../api/arguments.ts";
import { SIGNING_SECRET } from "../identity.ts";

const HTTP_BODIES = {
  events_api: (payload) => JSON.stringify(payload),
  interactive: (payload) => String(new URLSearchParams({ payload: JSON.stringify(payload) })),
  slash_commands: (payload) => String(new URLSearchParams(payload)),
};

const sign = (timestamp, body) =>
  `v0=${createHmac("sha256", SIGNING_SECRET).update(`v0:${timestamp}:${body}`).digest("hex")}`;

/** An empty ack is `{}` on a socket and no body over HTTP. Tests should not have to care. */
async function timed(send) {
  const start = performance.now();
  const { body, ...result } = await send();
  const isEmpty = !body || Object.keys(body).length === 0;
  return { ...result, ms: performance.now() - start, body: isEmpty ? undefined : body };
}

/** Carries a payload to the app, over a socket or as a signed request, and waits for the ack. */
export function createDelivery({ mode, sockets, patienceMs }) {
  let eventsUrl;

  async function post(body, { timestamp = Math.floor(Date.now() / 1000), signature, headers } = {}) {
    if (!eventsUrl) throw new Error("Call slack.deliverTo(baseUrl) first");
    try {
      const response = await fetch(eventsUrl, {
        method: "POST",
        body,
        redirect: "manual",
        signal: AbortSignal.timeout(patienceMs()),
        headers: {
          "content-type": body.startsWith("{") ? "application/json" : "application/x-www-form-urlencoded",
          "x-slack-request-timestamp": String(timestamp),
          "x-slack-signature": signature ?? sign(timestamp, body),
          ...headers,
        },
      });
      return { acked: response.status === 200, status: response.status, body: parseIfJson(await response.text()) };
    } catch {
      return { acked: false };
    }
  }

  function send(type, payload, attempt) {
    if (mode === "socket") return sockets.send(type, payload, { attempt, deadlineMs: patienceMs() });
    const isRetry = type === "events_api" && attempt > 0;
    const headers = isRetry ? { "x-slack-retry-num": String(attempt), "x-slack-retry-reason": "http_timeout" } : {};
    return post(HTTP_BODIES[type](payload), { headers });
  }

  return {
    /** Copies travel together, which is the harder case for the app. `all` has the result of each. */
    async deliver(type, payload, { times = 1 } = {}) {
      const copies = Array.from({ length: times }, (_, attempt) => timed(() => send(type, payload, attempt)));
      const all = await Promise.all(copies);
      const result = all.find(({ acked }) => acked) ?? all[0];
      return times > 1 ? { ...result, all } : result;
    },
    deliverTo(baseUrl) {
      eventsUrl = `${String(baseUrl).replace(/\/$/, "")}/slack/events`;
    },
    sendRaw: (body, options) => timed(() => post(typeof body === "string" ? body : JSON.stringify(body), options)),
  };
}

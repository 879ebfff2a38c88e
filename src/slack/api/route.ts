import type { WebClientOptions } from "@slack/web-api";
import type { Logger } from "pino";
import { Agent, buildConnector, fetch, type RequestInit } from "undici";
import { MINUTE } from "../../common/duration.js";
import { messageOf } from "../../common/errors.js";
import type { ProxyFor } from "../../config/proxy.js";
import { tunnel } from "../../config/tunnel.js";

/** What Slack's libraries need in order to use a proxy: `fetch` for calls and response URLs, `dispatcher` for the socket. */
export function routeToSlack(
  proxyFor: ProxyFor | undefined,
  log: Logger,
): { dispatcher?: Agent; fetch?: WebClientOptions["fetch"] } {
  if (!proxyFor) return {};
  const direct = buildConnector({ allowH2: false });
  let quietUntil = 0;
  const connect = async (...[options, done]: Parameters<buildConnector.connector>) => {
    const target = new URL(`${options.protocol}//${options.host}`);
    const proxy = proxyFor(target);
    if (proxy) done(null, await tunnel(proxy, target));
    else direct(options, done);
  };
  const dispatcher = new Agent({
    connect: (options, done) =>
      void connect(options, done).catch((error: Error) => {
        if (Date.now() > quietUntil) {
          log.error({ error: messageOf(error) }, "cannot reach Slack through the proxy");
          quietUntil = Date.now() + MINUTE;
        }
        // Nothing was sent, so the call is as safe to repeat as after a refused connection.
        done(Object.assign(new Error(error.message), { code: "ECONNREFUSED" }), null);
      }),
  });
  return { dispatcher, fetch: (url, init) => fetch(url, { ...(init as RequestInit), dispatcher }) };
}

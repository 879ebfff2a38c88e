import { request as plainRequest, type RequestOptions } from "node:http";
import { request as secureRequest } from "node:https";
import { isIP, type Socket } from "node:net";
import { unescape as percentDecoded } from "node:querystring";
import { connect } from "node:tls";
import { SECOND } from "../common/duration.js";
import { portIn, withoutBrackets } from "./proxy.js";

// Speaking to a proxy takes only Node's own modules, because the client loads no library.

/** Names the proxy by its host alone, since its URL may hold a password. */
class ProxyFailure extends Error {
  constructor(
    proxy: URL,
    readonly code: string,
  ) {
    const remedy =
      code === "HTTP 407"
        ? "Check the user and password in HTTPS_PROXY or HTTP_PROXY."
        : "Check HTTPS_PROXY and HTTP_PROXY, or list the host in NO_PROXY.";
    super(`The proxy at ${proxy.host} let nothing through (${code}). ${remedy}`);
  }
}

/** TLS takes a name, and refuses an address in its place. */
const serverName = (host: string) => (isIP(host) ? "" : host);

/** A request to the proxy itself. */
export function askProxy(proxy: URL, options: RequestOptions) {
  const host = withoutBrackets(proxy.hostname);
  const login = Buffer.from(percentDecoded(`${proxy.username}:${proxy.password}`)).toString("base64");
  return (proxy.protocol === "https:" ? secureRequest : plainRequest)({
    ...options,
    host,
    port: portIn(proxy),
    servername: serverName(host),
    agent: false,
    headers: { ...options.headers, ...(proxy.username && { "proxy-authorization": `Basic ${login}` }) },
  });
}

/** A connection to `target` through the proxy. For https, it is encrypted from end to end and the certificate checked. */
export async function tunnel(proxy: URL, target: URL, signal?: AbortSignal): Promise<Socket> {
  const path = `${target.hostname}:${portIn(target)}`;
  const socket = await new Promise<Socket>((resolve, reject) => {
    const headers = { host: path, connection: "keep-alive" };
    const request = askProxy(proxy, { method: "CONNECT", path, headers, signal, timeout: 10 * SECOND });
    request
      .on("timeout", () => request.destroy(new Error("no reply in time")))
      .on("error", (error: NodeJS.ErrnoException) => reject(new ProxyFailure(proxy, error.code ?? error.message)))
      .on("connect", ({ statusCode }, opened) => {
        if (statusCode === 200) return resolve(opened.setTimeout(0));
        opened.destroy();
        reject(new ProxyFailure(proxy, `HTTP ${statusCode}`));
      })
      .end();
  });
  if (target.protocol !== "https:") return socket;
  const host = withoutBrackets(target.hostname);
  return new Promise((resolve, reject) => {
    const secure = connect({ socket, host, servername: serverName(host) }, () => resolve(secure.setTimeout(0)));
    secure.on("error", reject).setTimeout(10 * SECOND, () => secure.destroy(new Error("no reply in time")));
  });
}

import type { Agent, ClientRequest, IncomingMessage } from "node:http";

export interface Exchange {
  method: "GET" | "POST";
  headers: Record<string, string>;
  body?: string;
  timeoutMs: number;
  signal?: AbortSignal;
  proxy?: URL;
}

export interface Reply {
  status: number;
  retryAfterMs: number;
  replayed: boolean;
  /** Undefined unless the body is JSON. */
  json: unknown;
}

/** Several times the largest status: 200 people's longest comments, twice over. */
const MOST_BYTES = 16 * 1024 * 1024;

/** One request. It uses node:http, which never follows a redirect and loads much faster than fetch. */
export async function exchange(url: string, options: Exchange): Promise<Reply> {
  const { body, timeoutMs } = options;
  const outgoing = await open(new URL(url), options);
  let timer: NodeJS.Timeout | undefined;
  return new Promise<Reply>((resolve, reject) => {
    outgoing.on("response", (incoming) => read(incoming).then(resolve, reject));
    outgoing.on("error", reject).end(body);
    timer = setTimeout(() => {
      reject(new Error("no reply in time"));
      outgoing.destroy();
    }, timeoutMs);
  }).finally(() => clearTimeout(timer));
}

/** Our own, because Node's shared ones can be told to send everything to a proxy, the generated key included. */
const agents: Record<string, Agent> = {};

async function open(url: URL, { method, headers, signal, proxy }: Exchange): Promise<ClientRequest> {
  const { Agent, request } = url.protocol === "https:" ? await import("node:https") : await import("node:http");
  if (!proxy) {
    agents[url.protocol] ??= new Agent({ keepAlive: true, timeout: 5000 });
    return request(url, { method, headers, signal, agent: agents[url.protocol] });
  }
  const { askProxy, tunnel } = await import("../config/tunnel.js");
  const options = { method, headers: { ...headers, host: url.host }, signal };
  // Most proxies open tunnels only to port 443, and expect plain HTTP to be handed to them.
  if (url.protocol === "http:") return askProxy(proxy, { ...options, path: url.href });
  const socket = await tunnel(proxy, url, signal);
  return request(url, { ...options, createConnection: () => socket });
}

async function read(incoming: IncomingMessage): Promise<Reply> {
  const head = {
    status: incoming.statusCode ?? 0,
    retryAfterMs: Number(incoming.headers["retry-after"]) * 1000 || 0,
    replayed: incoming.headers["idempotent-replayed"] === "true",
  };
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of incoming as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MOST_BYTES) return { ...head, json: undefined };
    chunks.push(chunk);
  }
  try {
    return { ...head, json: JSON.parse(Buffer.concat(chunks).toString()) };
  } catch {
    return { ...head, json: undefined };
  }
}

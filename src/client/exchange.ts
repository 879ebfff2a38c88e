import type { IncomingMessage } from "node:http";

export interface Exchange {
  method: "GET" | "POST";
  headers: Record<string, string>;
  body?: string;
  timeoutMs: number;
  signal?: AbortSignal;
}

export interface Reply {
  status: number;
  retryAfterMs: number;
  /** Undefined unless the body is JSON. */
  json: unknown;
}

/** Several times the largest status: 200 people's longest comments, twice over. */
const MOST_BYTES = 16 * 1024 * 1024;

/** One request. It uses node:http, which never follows a redirect and loads much faster than fetch. */
export async function exchange(url: string, { method, headers, body, timeoutMs, signal }: Exchange): Promise<Reply> {
  const { request } = url.startsWith("https:") ? await import("node:https") : await import("node:http");
  let timer: NodeJS.Timeout | undefined;
  return new Promise<Reply>((resolve, reject) => {
    const outgoing = request(url, { method, headers, signal }, (incoming) => read(incoming).then(resolve, reject));
    outgoing.on("error", reject).end(body);
    timer = setTimeout(() => {
      reject(new Error("no reply in time"));
      outgoing.destroy();
    }, timeoutMs);
  }).finally(() => clearTimeout(timer));
}

async function read(incoming: IncomingMessage): Promise<Reply> {
  const head = { status: incoming.statusCode ?? 0, retryAfterMs: Number(incoming.headers["retry-after"]) * 1000 || 0 };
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

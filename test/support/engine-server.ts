import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { isRequest, type Message } from "@resonatehq/sdk";
import { EmbeddedNetwork } from "../../src/engine/embedded/network.js";
import { openDatabase } from "../../src/sqlite/database.js";
import { reservePort } from "./ports.ts";

export type EngineServer = Awaited<ReturnType<typeof startEngineServer>>;

/**
 * The embedded store behind the Resonate Server's wire protocol, so that several processes can share it.
 * Like the real server, it drops a message that nobody is connected for, and keeps leases across an outage.
 */
export async function startEngineServer({ token }: { token?: string } = {}) {
  const port = await reservePort();
  const dir = mkdtempSync(join(tmpdir(), "loopgate-engine-"));
  const db = openDatabase(join(dir, "engine.db"));
  const network = new EmbeddedNetwork(db);
  const streams = new Set<{ group: string; pid: string; response: ServerResponse }>();
  const requests: Record<string, number> = {};
  let delayMs = 0;
  let turn = 0;
  let refusal = (_request): number | undefined => undefined;

  function deliver(message: Message, address: string) {
    const [, cast, group, pid] = /^poll:\/\/(uni|any)@([^/]+)(?:\/(.+))?$/.exec(address) ?? [];
    const members = [...streams].filter((stream) => stream.group === group);
    const named = members.find((stream) => stream.pid === pid);
    const receiver = named ?? (cast === "any" ? members[turn++ % members.length] : undefined);
    receiver?.response.write(`data: ${JSON.stringify(message)}\n\n`);
  }

  function openStream(path: string, response: ServerResponse) {
    const [, group, pid] = /^\/poll\/([^/]+)\/([^/]+)$/.exec(path) ?? [];
    if (!group || !pid) return response.writeHead(404).end();
    const stream = { group: decodeURIComponent(group), pid: decodeURIComponent(pid), response };
    streams.add(stream);
    response.on("close", () => streams.delete(stream));
    response.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders();
  }

  async function answer(incoming: IncomingMessage, response: ServerResponse) {
    const request = await json(incoming);
    if (!isRequest(request)) return response.writeHead(400).end();
    requests[request.kind] = (requests[request.kind] ?? 0) + 1;
    if (delayMs > 0) await sleep(delayMs, undefined, { ref: false });
    const status = refusal(request);
    const reply = status
      ? { ...request, head: { ...request.head, status }, data: "refused" }
      : await network.send(request);
    response.writeHead(reply.head.status, { "content-type": "application/json" }).end(JSON.stringify(reply));
  }

  const server = createServer((incoming, response) => {
    if (token && incoming.headers.authorization !== `Bearer ${token}`) response.writeHead(401).end();
    else if (incoming.method === "GET") openStream(incoming.url ?? "", response);
    else answer(incoming, response).catch(() => response.writeHead(500).end());
  });

  async function start() {
    if (server.listening) return;
    await once(server.listen(port, "127.0.0.1"), "listening");
  }

  async function stop() {
    if (!server.listening) return;
    const closed = once(server.close(), "close");
    server.closeAllConnections();
    await closed;
  }

  network.recv(deliver);
  await network.init();
  await start();

  return {
    url: `http://127.0.0.1:${port}`,
    /** How many requests of each kind have arrived. */
    requests,
    /** Comes back on the same port with the same data. */
    start,
    /** An outage: refuses connections and cuts the open ones. */
    stop,
    /** Holds every later request back for this long. */
    setDelay(ms: number) {
      delayMs = ms;
    },
    /** Fails each later request for which `statusFor` gives a status. */
    refuse(statusFor) {
      refusal = statusFor;
    },
    /** Loses a promise and those below it. */
    forget: (id: string) => network.forget(id),
    /** The group of each open event stream. */
    groups: () => [...streams].map((stream) => stream.group),
    /** Stops for good and deletes the data. */
    async close() {
      await stop();
      await network.stop();
      db.close();
      rmSync(dir, { recursive: true, force: true });
    },
  };
}

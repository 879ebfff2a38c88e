import { randomUUID } from "node:crypto";
import { WebSocketServer } from "ws";
import { parseIfJson } from "../api/arguments.ts";
import { APP_ID } from "../identity.ts";

const MAX_CONNECTIONS = 10;
// The SDK hangs up 30 s after the server's last ping.
const PING_EVERY_MS = 10_000;
const RETIRE_AFTER_MS = 10_000;

/** Socket Mode. */
export function createSockets(server, { baseUrl, changes }) {
  const upgrader = new WebSocketServer({ noServer: true });
  const tickets = new Set();
  const live = new Set();
  const retiring = new Set();
  const awaitingAck = new Map();
  let turn = 0;
  let refusal;

  const pinger = setInterval(() => {
    for (const socket of upgrader.clients) socket.ping();
  }, PING_EVERY_MS);

  function forget(socket) {
    // The ack for a retired socket's envelope may still come over its successor.
    if (live.delete(socket)) {
      for (const waiter of awaitingAck.values()) if (waiter.socket === socket) waiter.settle({ acked: false });
    }
    retiring.delete(socket);
    changes.announce();
  }

  function turnAway(socket, reason) {
    socket.on("error", () => socket.terminate());
    socket.send(JSON.stringify({ type: "disconnect", reason }));
    socket.close();
  }

  function welcome(socket) {
    if (refusal || live.size >= MAX_CONNECTIONS) return turnAway(socket, refusal ?? "too_many_websockets");
    socket.on("message", (frame) => {
      const ack = parseIfJson(String(frame));
      awaitingAck.get(ack?.envelope_id)?.settle({ acked: true, body: ack.payload });
    });
    socket.on("close", () => forget(socket));
    socket.on("error", () => socket.terminate());
    live.add(socket);
    socket.send(JSON.stringify({ type: "hello", num_connections: live.size, connection_info: { app_id: APP_ID } }));
    changes.announce();
  }

  server.on("upgrade", (request, connection, head) => {
    const ticket = new URL(request.url, baseUrl).searchParams.get("ticket");
    if (tickets.delete(ticket)) upgrader.handleUpgrade(request, connection, head, welcome);
    else connection.on("error", () => connection.destroy()).end("HTTP/1.1 401 Unauthorized\r\n\r\n");
  });

  function send(type, payload, { attempt, deadlineMs }) {
    const candidates = [...(live.size > 0 ? live : retiring)];
    if (candidates.length === 0) return { acked: false };
    const socket = candidates[turn++ % candidates.length];
    const envelope_id = randomUUID();
    const isEvent = type === "events_api";
    const retry = isEvent ? { retry_attempt: attempt, retry_reason: attempt > 0 ? "timeout" : "" } : {};
    return new Promise((resolve) => {
      const deadline = setTimeout(settle, deadlineMs, { acked: false });
      function settle(result) {
        clearTimeout(deadline);
        awaitingAck.delete(envelope_id);
        resolve(result);
      }
      awaitingAck.set(envelope_id, { socket, settle });
      socket.send(JSON.stringify({ envelope_id, type, payload, accepts_response_payload: !isEvent, ...retry }));
    });
  }

  /** With a reason, such as `link_disabled`, new sockets are turned away too, until the returned function is called. */
  function drop(reason = undefined) {
    refusal = reason;
    for (const socket of [...live, ...retiring]) {
      if (reason) turnAway(socket, reason);
      else socket.terminate();
      forget(socket);
    }
    return () => {
      refusal = undefined;
    };
  }

  return {
    send,
    drop,
    count: () => live.size,
    issueUrl() {
      const ticket = randomUUID();
      tickets.add(ticket);
      return `${baseUrl.replace("http", "ws")}/link?ticket=${ticket}`;
    },
    refresh() {
      for (const socket of live) {
        retiring.add(socket);
        socket.send(JSON.stringify({ type: "disconnect", reason: "refresh_requested" }));
        setTimeout(() => socket.close(), RETIRE_AFTER_MS).unref();
      }
      live.clear();
      changes.announce();
    },
    stop() {
      clearInterval(pinger);
      tickets.clear();
      drop();
    },
  };
}

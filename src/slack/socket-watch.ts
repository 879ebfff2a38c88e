import type { SocketModeReceiver } from "@slack/bolt";
import type { Logger } from "pino";

const REMEDIES = new Map([
  ["link_disabled", "Socket Mode is switched off, so no click can arrive: switch it on in the app's settings"],
  [
    "too_many_websockets",
    "the app has all 10 sockets that Slack allows, so no click can arrive here: stop other processes that use this SLACK_APP_TOKEN, or give them a Slack app of their own",
  ],
]);

/**
 * Logs why Slack turns the socket away, which the client keeps to itself while it tries again.
 * Returns a function that says whether a click could arrive now.
 */
export function watchSocket(client: SocketModeReceiver["client"], log: Logger): () => boolean {
  // There are two while one replaces the other.
  const greeted = new Set<unknown>();
  let lastReason: string | undefined;
  client.on("close", (socket: unknown) => greeted.delete(socket));
  client.on("ws_message", (data: unknown, _isBinary: boolean, socket: unknown) => {
    const { type, reason = "unknown" } = noticeIn(data);
    if (type === "hello") {
      greeted.add(socket);
      lastReason = undefined;
      log.info("connected to Slack");
    } else if (type === "disconnect" && reason !== "warning" && reason !== "refresh_requested") {
      greeted.delete(socket);
      if (reason !== lastReason)
        log.error({ reason }, REMEDIES.get(reason) ?? "Slack closed the socket; opening another");
      lastReason = reason;
    }
  });
  return () => greeted.size > 0;
}

function noticeIn(data: unknown): { type?: string; reason?: string } {
  try {
    return JSON.parse(String(data)) ?? {};
  } catch {
    return {};
  }
}

import type { IncomingMessage, ServerResponse } from "node:http";
import { App, HTTPReceiver, SocketModeReceiver } from "@slack/bolt";
import { backOff } from "../common/backoff.js";
import { messageOf } from "../common/errors.js";
import type { SlackConfig } from "../config/server.js";
import { classify } from "./api/failure.js";
import { slackLogger } from "./api/logger.js";
import { routeToSlack } from "./api/route.js";
import { handleChanges } from "./handlers/changes.js";
import { handleClicks } from "./handlers/clicks.js";
import { handleCommands } from "./handlers/commands.js";
import type { HandlerParts } from "./handlers/context.js";
import { handleForms } from "./handlers/forms.js";
import { handleHome } from "./handlers/home.js";
import { handleReplies } from "./handlers/notes.js";
import { handlePassing } from "./handlers/passing.js";
import { handlePolicyPicks } from "./handlers/policies.js";
import { handlePreviews } from "./handlers/previews.js";
import { handleSamples } from "./handlers/samples.js";
import { handleGrants } from "./handlers/sessions.js";
import { handleShortcut } from "./handlers/shortcut.js";
import { handleTyping } from "./handlers/typing.js";
import { watchSocket } from "./socket-watch.js";

export interface SlackApp {
  /** In HTTP mode, takes a POST to /slack/events with its body unread. */
  onRequest?: (request: IncomingMessage, response: ServerResponse) => void;
  /** In Socket Mode, whether a click could arrive now. */
  hasSocket?: () => boolean;
  /** Resolves once connected, however long Slack is down. Rejects with a SlackFailure if Slack refuses the token. */
  connect(): Promise<void>;
  /** Takes nothing new, and resolves when what was taken has been handled. */
  stop(): Promise<void>;
}

/** The Bolt app, over Socket Mode or signed HTTP. */
export function createSlackApp(config: SlackConfig, parts: HandlerParts): SlackApp {
  const { botToken, appToken, signingSecret = "", apiUrl } = config;
  const logger = slackLogger(parts.log);
  const { dispatcher, fetch } = routeToSlack(config.proxyFor, parts.log);
  // The socket's client needs options of its own: if it ever stops retrying, no new socket opens.
  const retryConfig = { forever: true, retries: 5, minTimeout: 500, maxTimeout: 5000 };
  const clientOptions = {
    slackApiUrl: apiUrl,
    timeout: config.timings.slackCall,
    retryConfig,
    logger: slackLogger(parts.log, { quiet: true }),
  };
  const receiver = appToken
    ? new SocketModeReceiver({ appToken, dispatcher, logger, installerOptions: { clientOptions } })
    : new HTTPReceiver({ signingSecret, logger: slackLogger(parts.log, { quiet: true }) });

  // Given a `token`, Bolt calls auth.test before it handles anything, and clicks must count while Slack's API is down.
  const authorize = async () => ({ botToken });
  const app = new App({
    receiver,
    authorize,
    logger,
    convoStore: false,
    ignoreSelf: false,
    clientOptions: { slackApiUrl: apiUrl, fetch },
  });

  const handling = new Set<Promise<void>>();
  app.use(async ({ next }) => {
    const work = next().catch((error: unknown) =>
      parts.log.warn({ error: messageOf(error) }, "could not finish answering Slack"),
    );
    handling.add(work);
    await work;
    handling.delete(work);
  });
  for (const register of [
    handleSamples,
    handlePreviews,
    handlePolicyPicks,
    handleChanges,
    handleClicks,
    handleCommands,
    handleForms,
    handleGrants,
    handleHome,
    handlePassing,
    handleReplies,
    handleShortcut,
    handleTyping,
  ])
    register(app, parts);

  if (receiver instanceof HTTPReceiver) {
    return {
      onRequest: receiver.requestListener,
      connect: async () => {},
      stop: async () => void (await Promise.all(handling)),
    };
  }
  const { client } = receiver;
  // The client reconnects by calling its own `start`, and gives up for good if Slack once refuses the token.
  const refused = Promise.withResolvers<never>();
  const start = client.start.bind(client);
  let stopped = false;
  client.start = async () => {
    for (let failures = 0; !stopped; failures++) {
      try {
        return await start();
      } catch (error) {
        if (stopped) break;
        const failure = classify(error);
        refused.reject(failure);
        parts.log.error(
          { error: failure.code },
          "Slack refused the socket, so no click can arrive: check SLACK_APP_TOKEN",
        );
        await backOff(failures + 2);
      }
    }
    return { ok: false };
  };
  return {
    hasSocket: watchSocket(client, parts.log),
    connect: async () => void (await Promise.race([receiver.start(), refused.promise])),
    async stop() {
      stopped = true;
      await receiver.stop();
      await Promise.all(handling);
    },
  };
}

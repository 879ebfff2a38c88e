import type { Logger } from "pino";
import type { OnDenied } from "../common/denial.js";
import { SECOND } from "../common/duration.js";
import { messageOf } from "../common/errors.js";
import { within } from "../common/within.js";
import { SetupError } from "../config/environment.js";
import type { SlackConfig } from "../config/server.js";
import type { Messenger } from "../messages/messenger.js";
import type { LoopService } from "../service/service.js";
import { type ApiOptions, SlackApi } from "./api/api.js";
import { SlackFailure } from "./api/failure.js";
import { createSlackApp } from "./app.js";
import { SlackDirectory } from "./directory.js";
import { Outbox } from "./outbox.js";
import { type SenderParts, SlackSender } from "./sender.js";
import { SessionThreads } from "./threads.js";

type Parts = Pick<SenderParts, "ledger" | "catalog"> & Pick<ApiOptions, "onCall"> & { onDenied: OnDenied; log: Logger };

/** Everything Slack, as the server sees it. Loaded only when there is a token, since Bolt is slow to load. */
export function openSlack(config: SlackConfig, { ledger, catalog, onCall, onDenied, log }: Parts) {
  const api = new SlackApi({ ...config, onCall, log });
  const directory = new SlackDirectory(api, config.timings.slackMemory);
  const outbox = new Outbox({ api, directory, catalog, log });
  const sender = new SlackSender({
    outbox,
    threads: new SessionThreads({ outbox, ledger, catalog, countGap: config.timings.sessionCount }),
    directory,
    ledger,
    catalog,
    tallyDelay: config.timings.slackTally,
  });

  /** A token that Slack refuses stops the start. A Slack that is slow or down does not. */
  const refuseBadToken = (variable: string, remedy: string, check: Promise<unknown>) =>
    within(2 * SECOND, check).catch((error: unknown) => {
      if (error instanceof SlackFailure && error.isFinal)
        throw new SetupError(`Slack refused ${variable} (${error.code}): ${remedy}.`);
      log.warn({ error: messageOf(error) }, "Slack is not answering; cards will catch up when it does");
    });

  return {
    api,
    directory,
    sender,
    checkToken: () =>
      refuseBadToken(
        "SLACK_BOT_TOKEN",
        "copy the Bot User OAuth Token from the app's OAuth & Permissions page",
        directory.self(),
      ),
    app(service: LoopService, messenger: Messenger) {
      const app = createSlackApp(config, {
        service,
        catalog,
        api,
        directory,
        sender,
        messenger,
        command: config.command,
        onDenied,
        log,
      });
      const remedy = "generate an app-level token with connections:write on the app's Basic Information page";
      return { ...app, connect: () => refuseBadToken("SLACK_APP_TOKEN", remedy, app.connect()) };
    },
  };
}

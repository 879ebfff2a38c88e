import { LogLevel, type Logger as SlackLogger } from "@slack/web-api";
import type { Logger } from "pino";

/** Slack's libraries log whole payloads and tokens below warning level, so only their complaints get through. */
export function slackLogger(log: Logger, { quiet = false } = {}): SlackLogger {
  const drop = () => {};
  const complain = (first: unknown) => log[quiet ? "debug" : "warn"](`Slack: ${String(first).slice(0, 300)}`);
  return {
    debug: drop,
    info: drop,
    warn: complain,
    error: complain,
    setLevel: drop,
    setName: drop,
    getLevel: () => LogLevel.WARN,
  };
}

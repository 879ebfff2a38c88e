import type { Logger as SdkLogger } from "@resonatehq/sdk";
import type { Logger } from "pino";

/** Stands in for each engine's own words for a task that is no longer ours, so that the log can tell. */
export const TASK_MOVED_ON = "the task has moved on";

const REPEAT_AFTER_MS = 60_000;
const URL_CREDENTIALS = /(?<=:\/\/)[^\s/]*@/g;

type Fields = Record<string, unknown>;

/** The SDK's logger, on pino: without values or secrets, and with each kind of trouble at most once a minute. */
export class EngineLog implements SdkLogger {
  readonly #log: Logger;
  readonly #token: string | undefined;
  readonly #recent = new Map<string, { quietUntil: number; repeats: number }>();

  constructor(log: Logger, token?: string) {
    this.#log = log;
    this.#token = token;
  }

  /** Called for every step of every replay, with the users' values. */
  debug(): void {}

  /** Only ever says that a network started or stopped, and gives its URL. */
  info(): void {}

  warn(fields: Fields, message: string): void {
    this.#write("warn", fields, message);
  }

  error(fields: Fields, message: string): void {
    this.#write("error", fields, message);
  }

  failure(message: string, error: unknown): void {
    // A refused connection to a name with several addresses has a code and no message.
    const reason = error instanceof Error ? error.message || ("code" in error && error.code) : error;
    this.warn({ error: reason }, message);
  }

  #write(level: "warn" | "error", fields: Fields, message: string): void {
    const reason = fields.error === undefined ? undefined : String(fields.error);
    // Losing a task to another worker is how the protocol shares out work.
    if (reason === TASK_MOVED_ON || message.includes(TASK_MOVED_ON)) return;

    // Messages that quote an error are grouped by function or code, which keeps the number of kinds small.
    const kind = String(fields.func ?? fields.code ?? message);
    const now = performance.now();
    const recent = this.#recent.get(kind);
    if (recent && now < recent.quietUntil) {
      recent.repeats++;
      return;
    }
    this.#recent.set(kind, { quietUntil: now + REPEAT_AFTER_MS, repeats: 0 });
    this.#log[level](
      { component: "engine", reason: reason && this.#redact(reason), repeats: recent?.repeats || undefined },
      this.#redact(message),
    );
  }

  #redact(text: string): string {
    const withoutCredentials = text.replace(URL_CREDENTIALS, "");
    return this.#token ? withoutCredentials.replaceAll(this.#token, "[token]") : withoutCredentials;
  }
}

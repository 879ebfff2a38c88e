import { explainNote, explainUndelivered } from "../../client/explain.js";
import type { LoopStatus } from "../../client/types.js";
import { formatDuration, SECOND } from "../../common/duration.js";
import { shorten } from "../../common/text.js";
import { ERASE_LINE, printable } from "../output.js";

// With wrapping off, wide characters cannot spill onto a row that the next erase would miss.
const unwrapped = (text: string) => `\x1b[?7l${text}\x1b[?7h`;

/** Says on standard error who is awaited: in one live line on a terminal, and a line for each change in a log. */
export class Progress {
  /** How often to read the status, so that an answer or a failed delivery shows soon. */
  static readonly REFRESH_MS = 2 * SECOND;
  readonly #said = new Set<string>();
  readonly #isLive = process.stderr.isTTY === true;
  #waiting: LoopStatus | undefined;
  #timer: NodeJS.Timeout | undefined;

  /** Prints a line that stays, once for each topic. */
  note(text: string, topic = text): void {
    if (this.#said.has(topic)) return;
    this.#said.add(topic);
    process.stderr.write(`${this.#isLive ? ERASE_LINE : ""}${printable(text)}\n`);
    this.#draw();
  }

  warn(warnings: LoopStatus["warnings"]): void {
    for (const { code, message } of warnings) this.note(`Warning (${code}): ${message}`, code);
  }

  show(status: LoopStatus): void {
    for (const [index, note] of status.notes.entries()) this.note(explainNote(note), `note ${index}`);
    if (status.resolved) return;
    this.warn(status.warnings);
    const isExplained = status.warnings.some(({ code }) => code === "nobody_reachable");
    if (!isExplained) for (const problem of explainUndelivered(status)) this.note(problem);
    if (!this.#isLive) {
      this.note(status.message);
      return;
    }
    this.#waiting = status;
    this.#timer ??= setInterval(() => this.#draw(), SECOND).unref();
    this.#draw();
  }

  end(): void {
    clearInterval(this.#timer);
    if (this.#waiting) process.stderr.write(ERASE_LINE);
    this.#waiting = undefined;
  }

  #draw(): void {
    if (!this.#waiting) return;
    const seconds = Math.ceil((Date.parse(this.#waiting.deadline) - Date.now()) / SECOND);
    const units = formatDuration(seconds * SECOND).replace(/ ([a-z])\w+/g, "$1");
    const clock = seconds > 0 ? ` · ${units.split(" ", 2).join(" ")} left` : " · past its deadline";
    // Three columns stay free for the ^C that the terminal echoes.
    const room = Math.max(10, (process.stderr.columns || 80) - 3 - clock.length);
    process.stderr.write(ERASE_LINE + unwrapped(shorten(printable(this.#waiting.message), room) + clock));
  }
}

/** Timers ignore changes to the wall clock, stand still while the machine sleeps, and overflow after 24.8 days. */
const LONGEST_SLEEP_MS = 30_000;

/** One timer, set to the earliest of the wall-clock times it has been given. */
export class Alarm {
  readonly #ring: () => void;
  #due = Number.POSITIVE_INFINITY;
  #timer: NodeJS.Timeout | undefined;
  #stopped = false;

  constructor(ring: () => void) {
    this.#ring = ring;
  }

  ringBy(due: number): void {
    if (this.#stopped || due >= this.#due) return;
    this.#due = due;
    this.#sleep();
  }

  stop(): void {
    this.#stopped = true;
    clearTimeout(this.#timer);
  }

  #sleep(): void {
    clearTimeout(this.#timer);
    const remaining = Math.max(this.#due - Date.now(), 0);
    this.#timer = setTimeout(() => this.#wake(), Math.min(remaining, LONGEST_SLEEP_MS));
  }

  #wake(): void {
    if (Date.now() < this.#due) {
      this.#sleep();
      return;
    }
    this.#due = Number.POSITIVE_INFINITY;
    this.#ring();
  }
}

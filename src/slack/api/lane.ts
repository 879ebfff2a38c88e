export interface Pace {
  /** How many jobs may run at once. */
  width: number;
  /** The time between calls, once a burst is spent. */
  gapMs: number;
  /** How many calls may follow each other without a gap. */
  burst: number;
}

/** A queue for one of Slack's limits. A job that turns out to need no call uses none of the allowance. */
export class Lane {
  private readonly urgent: (() => void)[] = [];
  private readonly routine: (() => void)[] = [];
  private running = 0;
  private pausedUntil = 0;
  /** When the calls made so far would have finished, had they all kept the gap. */
  private owedUntil = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(readonly pace: Pace) {}

  get backlog(): number {
    return this.urgent.length + this.routine.length + this.running;
  }

  /** Whether dropping this lane would forget nothing. */
  get isIdle(): boolean {
    return this.backlog === 0 && Math.max(this.owedUntil, this.pausedUntil) <= performance.now();
  }

  async run<Result>(urgent: boolean, job: () => Promise<Result>): Promise<Result> {
    await new Promise<void>((start) => {
      (urgent ? this.urgent : this.routine).push(start);
      this.advance();
    });
    try {
      return await job();
    } finally {
      this.running--;
      this.advance();
    }
  }

  spend(): void {
    this.owedUntil = Math.max(this.owedUntil, performance.now()) + this.pace.gapMs;
  }

  pause(ms: number): void {
    this.pausedUntil = Math.max(this.pausedUntil, performance.now() + ms);
  }

  /** How long a call that has already left the queue must still hold back. */
  get pausedFor(): number {
    return this.pausedUntil - performance.now();
  }

  private advance(): void {
    const { width, gapMs, burst } = this.pace;
    while (!this.timer && this.running < width && this.backlog > this.running) {
      const wait = Math.max(this.pausedUntil, this.owedUntil - (burst - 1) * gapMs) - performance.now();
      if (wait > 0) {
        this.timer = setTimeout(() => {
          this.timer = undefined;
          this.advance();
        }, wait);
        return;
      }
      this.running++;
      (this.urgent.shift() ?? this.routine.shift())?.();
    }
  }
}

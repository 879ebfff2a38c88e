import type { Task } from "./records.js";

/** How many tasks of a backlog start in one turn of the event loop, so that requests get turns in between. */
export const SLICE = 32;

const SWEEP_MS = 250;
const UNCLAIMED_RETRY_MS = 5000;
const FIRST_RELEASE_PAUSE_MS = 100;

export interface Lease {
  pid: string;
  ttl: number;
  /** When the task's promise times out. Keeping it here lets a fence be checked without a read. */
  timeoutAt: number;
}

interface Entry extends Task {
  lease: Lease | undefined;
  /** When to offer the task next. The clock is monotonic, so a laptop that wakes up has lost no leases. */
  offerAt: number;
  releases: number;
}

/** Every runnable task, and who holds it. Leases are never written down, since they die with the process anyway. */
export class Dispatcher {
  readonly #entries = new Map<string, Entry>();
  readonly #deliver: (task: Task) => void;
  #running = false;
  #cancelSweep: (() => void) | undefined;

  constructor(deliver: (task: Task) => void) {
    this.#deliver = deliver;
  }

  setRunning(running: boolean): void {
    this.#running = running;
    this.#cancelSweep?.();
    this.#cancelSweep = undefined;
    if (running) this.#sweepNextTurn(this.#entries.values());
  }

  add({ id, target, version }: Task): void {
    this.#entries.set(id, { id, target, version, lease: undefined, offerAt: 0, releases: 0 });
    this.#sweepLater();
  }

  /** Offers a task ahead of any backlog, unless it has been claimed or removed already. */
  offerNow(id: string): void {
    const entry = this.#entries.get(id);
    if (this.#running && entry && !entry.lease) this.#offer(entry);
  }

  remove(id: string): void {
    this.#entries.delete(id);
  }

  /** The version at which a task can be claimed, if it is runnable and free. */
  claimableVersion(id: string): number | undefined {
    const entry = this.#entries.get(id);
    return entry?.lease ? undefined : entry?.version;
  }

  /** Leases a task under the next version, which shuts out every earlier holder. */
  claim(id: string, version: number, lease: Lease): boolean {
    const entry = this.#entries.get(id);
    if (!entry || entry.lease || entry.version !== version) return false;
    entry.version++;
    entry.lease = lease;
    entry.offerAt = performance.now() + lease.ttl;
    return true;
  }

  holds(id: string, version: number, now: number): boolean {
    const entry = this.#entries.get(id);
    return entry?.lease !== undefined && entry.version === version && now < entry.lease.timeoutAt;
  }

  renew(id: string, version: number, pid: string): void {
    const entry = this.#entries.get(id);
    if (entry?.version === version && entry.lease?.pid === pid) entry.offerAt = performance.now() + entry.lease.ttl;
  }

  /** The SDK releases a task that failed, and it may well fail again, so the pause doubles each time. */
  release(id: string): void {
    const entry = this.#entries.get(id);
    if (!entry) return;
    entry.lease = undefined;
    entry.offerAt = performance.now() + Math.min(FIRST_RELEASE_PAUSE_MS * 2 ** entry.releases++, UNCLAIMED_RETRY_MS);
  }

  #offer(entry: Entry): void {
    entry.lease = undefined;
    entry.offerAt = performance.now() + UNCLAIMED_RETRY_MS;
    this.#deliver(entry);
  }

  #sweep(remaining: Iterator<Entry>): void {
    const now = performance.now();
    let offered = 0;
    while (this.#running && offered < SLICE) {
      const next = remaining.next();
      if (next.done) break;
      if (next.value.offerAt > now) continue;
      this.#offer(next.value);
      offered++;
    }
    this.#cancelSweep = undefined;
    if (this.#running && offered === SLICE) this.#sweepNextTurn(remaining);
    else this.#sweepLater();
  }

  #sweepNextTurn(remaining: Iterator<Entry>): void {
    const immediate = setImmediate(() => this.#sweep(remaining));
    this.#cancelSweep = () => clearImmediate(immediate);
  }

  /** With nothing runnable there is no timer, so waiting loops cost no CPU. */
  #sweepLater(): void {
    if (!this.#running || this.#cancelSweep || this.#entries.size === 0) return;
    const timer = setTimeout(() => this.#sweep(this.#entries.values()), SWEEP_MS);
    this.#cancelSweep = () => clearTimeout(timer);
  }
}

/** Whoever still cares registers again well within this: the SDK does every minute. */
const LIFETIME_MS = 150_000;

/** Who wants an `unblock` message for which promise. The protocol has no way to withdraw, so entries lapse. */
export class Listeners {
  /** In order of last registration, so the lapsed ones are at the front. */
  readonly #byPromise = new Map<string, { addresses: Set<string>; lapsesAt: number }>();

  add(promiseId: string, address: string): void {
    const now = performance.now();
    for (const [id, { lapsesAt }] of this.#byPromise) {
      if (lapsesAt > now) break;
      this.#byPromise.delete(id);
    }
    const addresses = new Set(this.take(promiseId)).add(address);
    this.#byPromise.set(promiseId, { addresses, lapsesAt: now + LIFETIME_MS });
  }

  take(promiseId: string): Iterable<string> {
    const addresses = this.#byPromise.get(promiseId)?.addresses ?? [];
    this.#byPromise.delete(promiseId);
    return addresses;
  }
}

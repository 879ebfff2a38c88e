import ipaddr from "ipaddr.js";
import { LRUCache } from "lru-cache";
import { MINUTE } from "../common/duration.js";

export const MOST_GUESSES = 30;

/**
 * Counts each client's wrong keys and unknown ids. Only requests that have already failed are counted or refused, so
 * an honest caller is never slowed, even one that shares a proxy's address with a guesser.
 */
export class GuessLimiter {
  private readonly clients = new LRUCache<string, { count: number }>({ max: 10_000, ttl: MINUTE });

  /** Notes a failed guess, and returns the seconds to wait if there have been too many this minute. */
  miss(address: string | undefined): number | undefined {
    const client = clientOf(address ?? "");
    const guesses = this.clients.get(client) ?? { count: 0 };
    if (guesses.count++ === 0) this.clients.set(client, guesses);
    return guesses.count > MOST_GUESSES
      ? Math.max(1, Math.ceil(this.clients.getRemainingTTL(client) / 1000))
      : undefined;
  }
}

// One IPv6 subscriber holds a whole /64.
function clientOf(address: string): string {
  if (!ipaddr.isValid(address)) return "unknown";
  return ipaddr.process(address).toByteArray().slice(0, 8).join();
}

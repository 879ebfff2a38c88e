import { setTimeout as sleep } from "node:timers/promises";
import { deliveryKey } from "../loop/deliveries.js";
import { viewSession } from "../service/sessions.js";
import type { Ledger } from "../workflow/ledger.js";
import type { Catalog } from "../workflow/ports.js";
import { drawSession } from "./blocks/session.js";
import type { Message } from "./blocks/text.js";
import type { Envelope, Outbox, SlackDelivery } from "./outbox.js";

interface Parts {
  outbox: Outbox;
  ledger: Ledger;
  catalog: Catalog;
  /** The least time between two updates that only move a session's counts. */
  countGap: number;
}

/**
 * An agent's session has one message in each place where its cards go, and they go in its thread. Its deliveries are
 * kept under the session's id, so the outbox makes each exactly once, as it does for a loop's.
 */
export class SessionThreads {
  constructor(private readonly parts: Parts) {}

  /** Posts the session's message if this place has none, and gives the thread for a card: the caller's own, if any. */
  async open(sessionId: string, to: string, ownThread?: string | null): Promise<string | undefined> {
    const { outbox } = this.parts;
    const envelope = this.envelope(sessionId, deliveryKey.session(to, ownThread), true);
    // Whatever kept an earlier card's out may have been put right since.
    await outbox.allowRetry(sessionId, envelope.key);
    const { ts } = await outbox.deliver({ ...envelope, onlyPost: true });
    return ownThread ?? ts;
  }

  /** Brings the session's messages up to date at once. */
  async redraw(sessionId: string): Promise<void> {
    await this.eachMessage(sessionId, (key) => this.parts.outbox.deliver(this.envelope(sessionId, key, true)));
  }

  /** The same without hurry. Everyone who asks within one gap shares one update, on any machine. */
  async recount(sessionId: string): Promise<void> {
    const { outbox, countGap } = this.parts;
    await this.eachMessage(sessionId, async (key, { countedAt = 0 }) => {
      await sleep(Math.max(0, Math.min(countGap, countedAt + countGap - Date.now())));
      const envelope = this.envelope(sessionId, key, false);
      // Whoever took the turn meanwhile draws after we asked, and their task does so again if they die first.
      const hasTurn = await outbox.locked(envelope, async (latest, save) => {
        if ((latest.countedAt ?? 0) !== countedAt) return false;
        await save({ countedAt: Math.max(Date.now(), countedAt + 1) });
        return true;
      });
      if (hasTurn) await outbox.deliver(envelope);
    });
  }

  private async eachMessage(sessionId: string, work: (key: string, record: SlackDelivery) => Promise<unknown>) {
    const records = Object.entries(await this.parts.catalog.deliveries(sessionId));
    await Promise.all(records.map(([key, record]) => key.startsWith("session:") && record && work(key, record)));
  }

  /** From its latest call, which retention deletes last. The very latest may be listed and not yet begun. */
  private async draw(sessionId: string): Promise<Message | undefined> {
    const { ledger, catalog } = this.parts;
    for (const loopId of await catalog.list({ person: { names: [sessionId], roles: ["session"] }, limit: 100 })) {
      const terms = await ledger.terms(loopId);
      if (terms) return drawSession(await viewSession(this.parts, terms), loopId);
    }
  }

  private envelope(sessionId: string, key: string, urgent: boolean): Envelope {
    const [, to = "", threadTs] = key.split(":");
    // One that was deleted is posted again, since it holds Stop, and later cards need a thread.
    return { loopId: sessionId, key, to, threadTs, urgent, replaceIfGone: true, draw: () => this.draw(sessionId) };
  }
}

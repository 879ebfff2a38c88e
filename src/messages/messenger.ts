import { setTimeout as sleep } from "node:timers/promises";
import { DAY, MINUTE, SECOND } from "../common/duration.js";
import { SharedReads } from "../common/shared-reads.js";
import { type Deliveries, deliveryKey } from "../loop/deliveries.js";
import type { Loop } from "../loop/loop.js";
import type { Ledger } from "../workflow/ledger.js";
import type { Catalog, Notifier, Occasion } from "../workflow/ports.js";
import { type Lookup, type PlannedMessage, planLookups, planMessages } from "./plan.js";

export interface Sender {
  /** Resolves once the message is up to date, or never can be. What happened is then in its delivery. */
  send(loopId: string, message: PlannedMessage): Promise<void>;
}

export interface ChatSender extends Sender {
  /** One promise for each person, which resolves once the delivery says what was found. */
  lookUp(loopId: string, lookups: Lookup[]): Promise<void>[];
  /** Lets a message that had failed for good be tried again. */
  allowRetry(loopId: string, key: string): Promise<void>;
  threads: Record<"redraw" | "recount", (sessionId: string) => Promise<void>>;
}

const SETUP_RETRY = { first: 15 * SECOND, longest: 5 * MINUTE };

/** Carries out the plan: `plan.ts` says which messages a loop should have, and each goes to its sender. */
export class Messenger implements Notifier {
  private readonly deliveryReads = new SharedReads<Deliveries>();

  constructor(private readonly parts: { ledger: Ledger; catalog: Catalog; slack?: ChatSender; email?: Sender }) {}

  /** A bad token must not cost a loop its messages. The task stays, so the restart that brings a new one sends them. */
  async notify(loop: Loop, occasion: Occasion): Promise<void> {
    const { id } = loop.terms;
    let rounds = 0;
    do {
      await Promise.all((await this.blockedBySetup(id, occasion)).map((key) => this.parts.slack?.allowRetry(id, key)));
      await this.carryOut(loop, occasion);
      if (occasion.kind === "opened" || occasion.kind === "ended") await this.linkSuperseded(loop);
    } while ((await this.blockedBySetup(id, occasion)).length > 0 && (await this.waitToRetry(loop, rounds++)));
  }

  /** Brings only these messages up to date, outside any task. */
  refresh(loop: Loop, keys: string[]): Promise<void> {
    return this.carryOut(loop, { kind: "opened" }, (key) => keys.includes(key));
  }

  async showSession(sessionId: string, { isUrgent }: { isUrgent: boolean }): Promise<void> {
    await this.parts.slack?.threads[isUrgent ? "redraw" : "recount"](sessionId);
  }

  /** Tries a channel again that refused the card, for a requester who has since invited the bot. */
  async repost(loop: Loop): Promise<boolean> {
    const { catalog, slack } = this.parts;
    await slack?.allowRetry(loop.terms.id, deliveryKey.channel);
    await this.refresh(loop, [deliveryKey.channel, deliveryKey.trouble]);
    return (await catalog.delivery(loop.terms.id, deliveryKey.channel))?.state !== "failed";
  }

  /** The cards of a superseded loop closed before this one's were posted, and can only now link to them. */
  private async linkSuperseded({ terms }: Loop): Promise<void> {
    for (const loopId of (this.parts.slack && terms.revision?.cancels) || []) {
      const old = await this.parts.ledger.readAtEnd(loopId);
      if (old?.ending)
        await this.carryOut(old, { kind: "ended" }, (key) => key === deliveryKey.channel || key.startsWith("card:"));
    }
  }

  /** Plans again whenever something finishes, so that a fallback never waits for another person's slow message. */
  private carryOut(loop: Loop, occasion: Occasion, wanted = (_key: string) => true): Promise<void> {
    const { ledger, catalog, slack, email } = this.parts;
    const { id } = loop.terms;
    const has = { slack: slack !== undefined, email: email !== undefined };
    const begun = { lookups: new Set<string>(), messages: new Set<string>() };
    const isNew = (keys: Set<string>, key: string) => !keys.has(key) && Boolean(keys.add(key));
    let planned: Deliveries | undefined;
    const advance = async (): Promise<void> => {
      const deliveries = await this.deliveryReads.read(id, () => catalog.deliveries(id));
      if (deliveries === planned) return;
      planned = deliveries;
      // A loop that was deleted meanwhile has no deliveries either, and would look as if nothing had been sent.
      if (Object.keys(deliveries).length === 0 && !(await ledger.terms(id))) return;
      const situation = { loop, deliveries, occasion, has, now: Date.now() };
      const lookups = planLookups(situation).filter(({ key }) => isNew(begun.lookups, key));
      const messages = planMessages(situation).filter(({ key }) => wanted(key) && isNew(begun.messages, key));
      const work = [
        ...(slack?.lookUp(id, lookups) ?? []),
        ...messages.map((message) => this.parts[message.via]?.send(id, message)),
      ];
      await Promise.all(work.map((job) => job?.then(advance)));
    };
    return advance();
  }

  /** The messages that wait for an operator, and that this occasion's task must see through. */
  private async blockedBySetup(loopId: string, { kind }: Occasion): Promise<string[]> {
    if (!this.parts.slack || kind === "answered" || kind === "reminder" || kind === "doubt") return [];
    const deliveries = await this.parts.catalog.deliveries(loopId);
    const keys =
      kind !== "ended" ? Object.keys(deliveries) : deliveries[deliveryKey.outcomeEmail] ? [] : [deliveryKey.outcome];
    return keys.filter((key) => deliveries[key]?.needsSetup);
  }

  /** Cards are retried while the loop is open, and its outcome for a day. */
  private async waitToRetry({ terms, ending }: Loop, rounds: number): Promise<boolean> {
    if (ending && Date.now() >= ending.at + DAY) return false;
    await sleep(Math.min(SETUP_RETRY.first * 2 ** rounds, SETUP_RETRY.longest));
    return ending !== null || (await this.parts.ledger.outline(terms.id))?.ending === null;
  }
}

import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { DAY, MINUTE, SECOND } from "../common/duration.js";
import { isAnswer, type Loop, type Spec } from "../loop/loop.js";
import { type Catalog, deliveryKey, type Notifier, type Occasion } from "../loop/ports.js";
import { holders, voterKey } from "../loop/voters.js";
import { isAwaited } from "../messages/audience.js";
import type { Ledger } from "../workflow/ledger.js";
import { drawCard, showsLiveTally } from "./blocks/card.js";
import { channelReminder, outcomeNotice, personalReminder, postingTrouble } from "./blocks/notices.js";
import type { Scene } from "./blocks/summary.js";
import type { Message } from "./blocks/text.js";
import type { SlackDirectory } from "./directory.js";
import { locateChannel, locatePerson } from "./locate.js";
import { type Envelope, markOf, type Outbox, type SlackDelivery } from "./outbox.js";

/** Takes over the people whom Slack cannot reach. */
export interface Fallback {
  ask(loop: Loop, holder: number, occasion: Occasion): Promise<void>;
  tellRequester(loop: Loop): Promise<void>;
}

export interface NotifierParts {
  outbox: Outbox;
  directory: SlackDirectory;
  ledger: Ledger;
  catalog: Catalog;
  fallback?: Fallback;
}

const TROUBLE = "trouble";
const TALLY_DELAY = SECOND;
const SETUP_RETRY = 5 * MINUTE;

/** Decides which Slack messages a loop needs on each occasion. The outbox gets them there. */
export class SlackNotifier implements Notifier {
  private readonly nextReads = new Map<string, Promise<Scene | undefined>>();

  constructor(private readonly parts: NotifierParts) {}

  async notify(loop: Loop, occasion: Occasion): Promise<void> {
    if (occasion.kind !== "opened" && occasion.kind !== "escalated") return this.sendAll(loop, occasion);
    const { catalog, directory, ledger, outbox } = this.parts;
    const { id, participants } = loop.spec;
    const blocked = async () =>
      Object.entries(await catalog.deliveries(id)).filter(([, one]) => (one as SlackDelivery).needsSetup);
    await directory.preload(participants.map((person) => person.slackId ?? person.email ?? ""));
    // A bad token must not cost a loop its cards. The task stays, so the restart that brings a new one posts them.
    do {
      await Promise.all((await blocked()).map(([key]) => outbox.revive(id, key)));
      await this.sendAll(loop, occasion);
      if ((await blocked()).length === 0) return;
      await sleep(SETUP_RETRY);
    } while ((await ledger.outline(id))?.ending === null);
  }

  private async sendAll(loop: Loop, occasion: Occasion): Promise<void> {
    const { spec } = loop;
    // Found first, so that the cards can mention them.
    if (occasion.kind === "opened" && spec.requester)
      await locatePerson(this.parts, spec, spec.requester, deliveryKey.outcome);
    if (occasion.kind === "escalated")
      await Promise.all(
        holders(spec)
          .slice(spec.participants.length)
          .map((backup) => locatePerson(this.parts, spec, backup)),
      );
    const shared = this.shareCard(loop, occasion);
    await Promise.all([
      shared,
      ...holders(spec).map((_, holder) => this.reach(loop, holder, occasion, shared)),
      occasion.kind === "ended" && this.tellRequester(loop),
    ]);
  }

  /** Tries a channel again that refused the card, for a requester who has since invited the bot. */
  async repost(loop: Loop): Promise<boolean> {
    await this.parts.outbox.revive(loop.spec.id, deliveryKey.channel);
    return this.shareCard(loop, { kind: "opened" });
  }

  /**
   * Takes note of a card that someone clicked. It may be a copy that could not be found in the history, or `stale`:
   * still showing buttons that it should have lost.
   */
  async sighted(loopId: string, card: { channel: string; ts: string; blockId: string }, stale: boolean): Promise<void> {
    const { catalog, outbox, ledger } = this.parts;
    const records = Object.entries(await catalog.deliveries(loopId)) as [string, SlackDelivery][];
    const [key, record] = records.find(([name]) => card.blockId.startsWith(markOf(loopId, name))) ?? [];
    if (!key || (record?.ts === card.ts && !stale)) return;
    await outbox.sighted({ loopId, key }, card.channel, card.ts, stale);
    const spec = await ledger.spec(loopId);
    const holder = spec ? holders(spec).findIndex((person) => deliveryKey.card(person) === key) : -1;
    if (spec && (holder !== -1 || key === deliveryKey.channel)) {
      await this.send(spec, { key, to: card.channel }, (scene) => drawCard(scene, holder === -1 ? "channel" : holder));
    }
  }

  /** Posts or updates the channel's card. False if the loop has none, or it cannot be posted. */
  private async shareCard(loop: Loop, occasion: Occasion): Promise<boolean> {
    const { spec } = loop;
    if (!spec.channel) return false;
    const key = deliveryKey.channel;
    let record = await this.parts.catalog.delivery<SlackDelivery>(spec.id, key);
    // The card mentions the approvers, and only its first version notifies them.
    if (!record?.ts) await Promise.all(spec.participants.map((person) => locatePerson(this.parts, spec, person)));
    const to = record?.channel ?? (await locateChannel(this.parts, spec, spec.channel));
    const card = to && { key, to, threadTs: spec.threadTs, urgent: occasion.kind !== "answered" };
    record = card
      ? await this.send(spec, card, (scene) => drawCard(scene, "channel"))
      : await this.parts.catalog.delivery(spec.id, key);

    const failed = record?.state === "failed";
    if (spec.requester && ((failed && !loop.ending) || (await this.parts.catalog.delivery(spec.id, TROUBLE)))) {
      const requester = await locatePerson(this.parts, spec, spec.requester, deliveryKey.outcome);
      if (requester) await this.send(spec, { key: TROUBLE, to: requester }, postingTrouble);
    }
    if (failed) return false;
    if (occasion.kind === "reminder" && record?.channel) {
      const reminder = { key: `reminder:${occasion.round}`, to: record.channel, threadTs: spec.threadTs ?? record.ts };
      await this.send(spec, reminder, channelReminder);
    }
    return true;
  }

  private async reach(loop: Loop, holder: number, occasion: Occasion, shared: Promise<boolean>): Promise<void> {
    const { catalog, fallback } = this.parts;
    const { spec } = loop;
    const person = holders(spec)[holder];
    if (!person || holder === spec.barredSeat) return;
    const key = deliveryKey.card(person);
    const isBackup = holder >= spec.participants.length;
    const answer = occasion.kind === "answered" ? loop.seats[occasion.seat] : undefined;
    const onlyTallyMoved =
      occasion.kind === "answered" &&
      occasion.seat !== holder &&
      !(isAnswer(answer) && answer.voter === voterKey(holder));
    // Backups always get a DM, since they may not be in the channel. One sent while the channel failed stays current.
    const needsNoDm = async () => {
      if (isBackup || !(await shared)) return false;
      const own = await catalog.delivery<SlackDelivery>(spec.id, key);
      return !own?.ts && !own?.unsure && !own?.recheckAt;
    };
    if (onlyTallyMoved && (!showsLiveTally(spec) || (await needsNoDm()))) return;
    // Answers often come in a run, and then one update can carry them all.
    if (onlyTallyMoved) await sleep(TALLY_DELAY);
    if (isBackup && occasion.kind !== "escalated" && !(await catalog.delivery(spec.id, key))) return;

    const to = await locatePerson(this.parts, spec, person);
    if (to && (await needsNoDm())) return;
    const card = to
      ? await this.send(spec, { key, to, urgent: !onlyTallyMoved }, (scene) => drawCard(scene, holder))
      : undefined;
    if (!card?.channel) return fallback?.ask(loop, holder, occasion);
    if (occasion.kind === "reminder") {
      const reminder = { key: `reminder:${occasion.round}:${key}`, to: card.channel, threadTs: card.ts };
      await this.send(spec, reminder, (scene) => (isAwaited(scene.loop, holder) ? personalReminder(scene) : undefined));
    }
  }

  private async tellRequester(loop: Loop): Promise<void> {
    const { catalog, fallback, outbox } = this.parts;
    const { spec } = loop;
    if (!spec.requester) return;
    const key = deliveryKey.outcome;
    const needsSetup = async () => (await catalog.delivery<SlackDelivery>(spec.id, key))?.needsSetup;
    const giveUpAt = (loop.ending?.at ?? 0) + DAY;
    for (;;) {
      if (await needsSetup()) await outbox.revive(spec.id, key);
      const to = await locatePerson(this.parts, spec, spec.requester, key);
      if (to && (await this.send(spec, { key, to }, outcomeNotice)).state === "sent") return;
      if (fallback && spec.requester.email) return fallback.tellRequester(loop);
      if (Date.now() >= giveUpAt || !(await needsSetup())) return;
      await sleep(SETUP_RETRY);
    }
  }

  private send(
    spec: Spec,
    address: Pick<Envelope, "key" | "to" | "threadTs"> & { urgent?: boolean },
    draw: (scene: Scene) => Message | undefined,
  ) {
    const drawNow = () => this.scene(spec.id).then((scene) => scene && draw(scene));
    return this.parts.outbox.deliver({ loopId: spec.id, urgent: true, ...address, draw: drawNow });
  }

  /** Messages drawn together share one read. It starts only after the last of them has asked, so it is stale for none. */
  private scene(loopId: string): Promise<Scene | undefined> {
    const { ledger, catalog } = this.parts;
    const read =
      this.nextReads.get(loopId) ??
      nextTurn().then(async () => {
        this.nextReads.delete(loopId);
        const [loop, deliveries] = await Promise.all([ledger.read(loopId), catalog.deliveries(loopId)]);
        return loop && { loop, deliveries };
      });
    this.nextReads.set(loopId, read);
    return read;
  }
}

import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../common/duration.js";
import { ifPrompt } from "../common/within.js";
import { deliveryKey } from "../loop/deliveries.js";
import { standingOf } from "../loop/standing.js";
import type { ChatSender } from "../messages/messenger.js";
import type { Content, Lookup, PlannedMessage } from "../messages/plan.js";
import type { Ledger } from "../workflow/ledger.js";
import type { Catalog } from "../workflow/ports.js";
import { drawCard } from "./blocks/card.js";
import { noteNotice } from "./blocks/notes.js";
import {
  awayNotice,
  barredNotice,
  channelReminder,
  outcomeNotice,
  personalReminder,
  postingTrouble,
  unreachedNotice,
} from "./blocks/notices.js";
import { passNotice } from "./blocks/passing.js";
import type { OtherVersion, Snapshot } from "./blocks/summary.js";
import type { Message } from "./blocks/text.js";
import type { SlackDirectory } from "./directory.js";
import { markOf } from "./history.js";
import { locateChannel, locatePerson } from "./locate.js";
import type { Clicked, Outbox, SlackDelivery } from "./outbox.js";
import type { SessionThreads } from "./threads.js";

export interface SenderParts {
  outbox: Outbox;
  threads: SessionThreads;
  directory: SlackDirectory;
  ledger: Ledger;
  catalog: Catalog;
  tallyDelay: number;
}

const MEMBERS_WAIT = 5 * SECOND;

/** Draws a planned message and hands it to the outbox. */
export class SlackSender implements ChatSender {
  private readonly nextReads = new Map<string, Promise<Snapshot | undefined>>();

  constructor(private readonly parts: SenderParts) {}

  get threads(): SessionThreads {
    return this.parts.threads;
  }

  async send(loopId: string, message: PlannedMessage): Promise<void> {
    const { outbox } = this.parts;
    const { key, threadTs, content, check, replaceIfGone, broadcasts, onlyTally = false } = message;
    if (onlyTally && key !== deliveryKey.channel) await sleep(this.parts.tallyDelay);
    const to = message.to.startsWith("#") ? await locateChannel(this.parts, loopId, message.to) : message.to;
    if (!to) return;
    const save = (changes: Partial<SlackDelivery>) => outbox.locked({ loopId, key }, (_, saveNow) => saveNow(changes));
    if (message.mentions) await this.recordWhoIsNotified(loopId, key, to, message.mentions);
    if (message.session) await this.joinThread(loopId, message.session, { ...message, to });
    // Forgetting what it shows forces an update, and only Slack's reply to that says whether it is still there.
    if (check) await this.forgetDrawing(loopId, key);
    const drawNow = () => this.snapshot(loopId).then((snapshot) => snapshot && draw(snapshot, content));
    const envelope = {
      loopId,
      key,
      to,
      threadTs,
      urgent: !onlyTally,
      isCheck: check !== undefined,
      replaceIfGone,
      broadcasts,
      draw: drawNow,
    };
    await outbox.deliver(envelope);
    if (check) await save({ checked: check });
  }

  /** A card's thread is settled before its first post, so that a lost post is looked for where it went. */
  private async joinThread(loopId: string, sessionId: string, { key, to, threadTs: own }: PlannedMessage) {
    const { catalog, outbox, threads } = this.parts;
    const isPlaced = (record?: SlackDelivery) =>
      record?.ts || record?.threadTs || record?.threadRefused || record?.unsure || record?.recheckAt;
    if (isPlaced(await catalog.delivery(loopId, key))) return;
    const threadTs = await threads.open(sessionId, to, own);
    await outbox.locked({ loopId, key }, async (record, save) => {
      if (threadTs && !isPlaced(record)) await save({ threadTs });
    });
  }

  /** If Slack cannot say who is in the channel, a new card counts as notifying nobody, and so everyone gets a DM. */
  private async recordWhoIsNotified(loopId: string, key: string, channel: string, mentions: string[]): Promise<void> {
    const { directory, outbox } = this.parts;
    const members = await ifPrompt(MEMBERS_WAIT, directory.channelMembers(channel));
    await outbox.locked({ loopId, key }, async ({ ts }, save) => {
      if (members || !ts) await save({ notified: mentions.filter((id) => members?.has(id)) });
    });
  }

  lookUp(loopId: string, lookups: Lookup[]): Promise<void>[] {
    const preloaded = this.parts.directory.preload(lookups.map(({ person }) => person.slackId ?? person.email ?? ""));
    return lookups.map((lookup) => preloaded.then(() => locatePerson(this.parts, loopId, lookup)));
  }

  allowRetry(loopId: string, key: string): Promise<void> {
    return this.parts.outbox.allowRetry(loopId, key);
  }

  /** Records where a clicked message is, and its response URL. `isNew` if that is not where it was thought to be. */
  async noteClick(
    loopId: string,
    blockId: string,
    clicked: Clicked,
  ): Promise<{ key: string; isNew: boolean } | undefined> {
    const { catalog, outbox } = this.parts;
    const key = Object.keys(await catalog.deliveries(loopId)).find((name) => blockId.startsWith(markOf(loopId, name)));
    return key === undefined ? undefined : { key, isNew: await outbox.recordClicked({ loopId, key }, clicked) };
  }

  /** For a message that turns out to show something else than was recorded. */
  forgetDrawing(loopId: string, key: string): Promise<void> {
    return this.parts.outbox.locked({ loopId, key }, (_, save) => save({ drawn: undefined }));
  }

  private async cardsOf(loopId: string | undefined): Promise<OtherVersion | undefined> {
    if (!loopId) return undefined;
    const { catalog, directory } = this.parts;
    const { url = "https://slack.com/" } = await directory.self().catch(() => ({ url: undefined }));
    return { deliveries: await catalog.deliveries(loopId), workspaceUrl: url };
  }

  /** Messages drawn together share one read. It starts only after the last of them has asked, so it is stale for none. */
  private snapshot(loopId: string): Promise<Snapshot | undefined> {
    const { ledger, catalog } = this.parts;
    const read =
      this.nextReads.get(loopId) ??
      nextTurn().then(async () => {
        this.nextReads.delete(loopId);
        const [loop, deliveries] = await Promise.all([ledger.read(loopId), catalog.deliveries(loopId)]);
        if (!loop) return undefined;
        const other = loop.ending ? standingOf(loop).cancellation?.supersededBy : loop.terms.revision?.of;
        const use = deliveries[deliveryKey.unused] && (await ledger.uses.of(loopId));
        const isUnused = deliveryKey.unused in deliveries && !(use && "useId" in use);
        return { loop, deliveries, isUnused, otherVersion: await this.cardsOf(other) };
      });
    this.nextReads.set(loopId, read);
    return read;
  }
}

/** Undefined if the loop has moved on and the message is no longer needed. */
function draw(snapshot: Snapshot, content: Content): Message | undefined {
  switch (content.kind) {
    case "card":
      return drawCard(snapshot, content.reader);
    case "reminder":
      return content.reader === "channel" ? channelReminder(snapshot) : personalReminder(snapshot, content.reader);
    case "outcome":
      return outcomeNotice(snapshot);
    case "away":
      return awayNotice(snapshot);
    case "news": {
      const entry = snapshot.loop.entries[content.entry];
      if (entry?.type === "noted") return noteNotice(snapshot, entry, content);
      return entry?.type === "passed_on" ? passNotice(snapshot, entry) : undefined;
    }
    case "barred":
      return barredNotice(snapshot);
    case "posting-trouble":
      return postingTrouble(snapshot);
    case "unreached":
      return unreachedNotice(snapshot, content.sendsMail);
  }
}

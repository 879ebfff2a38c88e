import { setTimeout as sleep } from "node:timers/promises";
import type { ChatPostMessageResponse } from "@slack/web-api";
import type { Logger } from "pino";
import { backOff } from "../common/backoff.js";
import { MINUTE, SECOND } from "../common/duration.js";
import type { Delivery } from "../loop/deliveries.js";
import type { Catalog } from "../workflow/ports.js";
import type { SlackApi } from "./api/api.js";
import { SlackFailure } from "./api/failure.js";
import { duplicateNotice } from "./blocks/notices.js";
import { AS_WRITTEN, type Message } from "./blocks/text.js";
import type { SlackDirectory } from "./directory.js";
import { findPosted, markOf, shortHash } from "./history.js";

/** What only the outbox keeps in a delivery. */
export interface SlackDelivery extends Delivery {
  /** A hash of what Slack shows. */
  drawn?: string;
  /** When a post was first tried whose fate is not certain. */
  triedAt?: number;
  /** The response URL of the last click on it, with how often and until when we may use that. */
  click?: { url: string; uses: number; until: number };
  /** For a session's message: when an update of its counts last began. */
  countedAt?: number;
}

export const afterFailure = (failure: SlackFailure): Partial<SlackDelivery> => ({
  state: failure.isFinal ? "failed" : "pending",
  error: failure.code,
  needsSetup: failure.kind === "setup" || undefined,
});

export interface Envelope {
  /** Or a session's id. */
  loopId: string;
  key: string;
  /** A channel's id, or a user's for a DM. */
  to: string;
  threadTs?: string | null;
  /** Goes ahead of updates that only move a tally. */
  urgent: boolean;
  /** Only chat.update says whether a message is still there, so this rules out a response URL. */
  isCheck?: boolean;
  /** Whether to post it again if it turns out to be gone. */
  replaceIfGone?: boolean;
  /** It is enough that the message is there. A later delivery brings it up to date, and looks for copies. */
  onlyPost?: boolean;
  /** In a thread, it is shown in the channel too. */
  broadcasts?: boolean;
  /** Called at the last moment, so that queued updates merge and none is stale. Undefined sends nothing. */
  draw(): Promise<Message | undefined>;
}

export interface Clicked {
  channel: string;
  ts: string;
  /** Its response URL. */
  url?: string;
}

type Step = "done" | "again";
/** The message was deleted, or its channel is archived or closed to us. */
const GONE = /^(message_not_found|is_inactive|is_archived|channel_not_found|not_in_channel)$/;
const THREAD_REFUSAL =
  /^(restricted_action_(thread_locked|non_threadable_channel)|cannot_reply_to_message|thread_not_found)$/;
/** Slack allows five posts in 30 minutes. One is left for the private reply to the click. */
const RESPONSE_URL = { uses: 4, life: 29 * MINUTE };
/** As much of `AS_WRITTEN` as an update takes. */
const AS_TEXT = { parse: "none" } as const;

/** Makes Slack show one message for each key, as `draw` has it now, whatever failed or crashed on the way. */
export class Outbox {
  constructor(private readonly parts: { api: SlackApi; directory: SlackDirectory; catalog: Catalog; log: Logger }) {}

  /** Resolves once the message is up to date, or never can be. */
  async deliver(envelope: Envelope): Promise<SlackDelivery> {
    for (let failures = 0; ; ) {
      try {
        if ((await this.advance(envelope)) === "done") return this.record(envelope);
      } catch (error) {
        if (!(error instanceof SlackFailure)) throw error;
        if (error.kind === "limited") continue;
        if (failures === 0)
          this.parts.log.warn({ loop: envelope.loopId, error: error.code }, "a Slack message is delayed");
        await backOff(failures++);
      }
    }
  }

  /** Lets a message that had failed for good be tried again. */
  allowRetry(loopId: string, key: string): Promise<void> {
    return this.locked({ loopId, key }, async ({ state }, save) => {
      if (state === "failed") await save({ state: "pending", error: undefined, needsSetup: undefined });
    });
  }

  /**
   * A click shows where a message really is: adopt it if its post was never confirmed, or retire it if it is a copy.
   * Returns whether either was needed.
   */
  async recordClicked(address: Pick<Envelope, "loopId" | "key">, { channel, ts, url }: Clicked): Promise<boolean> {
    const click = url ? { url, uses: RESPONSE_URL.uses, until: Date.now() + RESPONSE_URL.life } : undefined;
    const known = await this.locked(address, async (record, save) => {
      if (!record.ts) await save({ state: "sent", channel, ts, unsure: undefined, error: undefined, click });
      else if (record.ts === ts) await save({ click });
      return record.ts;
    });
    if (known !== undefined && known !== ts) await this.retire(channel, ts);
    return known !== ts;
  }

  private async advance(envelope: Envelope): Promise<Step> {
    const { api } = this.parts;
    const { loopId, key, to, urgent } = envelope;
    const record = await this.record(envelope);
    if (record.state === "failed" || (record.ts && envelope.onlyPost)) return "done";
    if (!record.ts) {
      // Looking for a lost post shares the channel's turn, so that it never mistakes one still under way for lost.
      return api.inTurn({ method: "chat.postMessage", place: to, urgent }, (call) => this.post(envelope, call));
    }
    if (canUseClick(envelope, record)) return (await this.updateClicked(envelope)) ? this.recheck(envelope) : "again";
    if (!urgent && !api.hasSpareUpdates) {
      await sleep(SECOND);
      // Whatever has drawn it meanwhile has carried the tally too.
      return (await this.record(envelope)).drawn === record.drawn ? "again" : "done";
    }
    await api.inTurn({ method: "chat.update", place: `${loopId}/${key}/${urgent}`, urgent }, (call) =>
      this.update(envelope, call),
    );
    return this.recheck(envelope);
  }

  private post(envelope: Envelope, call: SlackApi["now"]): Promise<Step> {
    return this.locked(envelope, async (record, save) => {
      if (record.ts || record.state === "failed") return "again";
      if (record.unsure) {
        const { channel, found } = await findPosted(this.parts, envelope, record);
        const [ts] = found;
        const recheckAt = ts && found.length === 1 ? record.recheckAt : Date.now() + this.parts.api.lateCallsWithin;
        await save({ unsure: undefined, recheckAt, ...(ts && { state: "sent", channel, ts, error: undefined }) });
        return "again";
      }
      const drawing = await drawn(envelope);
      if (!drawing) return "done";
      const threadTs = record.threadRefused ? undefined : (envelope.threadTs ?? record.threadTs);
      // Slack has no idempotency key. The attempt is written down first, so that after a crash we look before posting.
      await save({ unsure: true, triedAt: record.triedAt ?? Date.now() });
      try {
        const { channel, ts } = await call<ChatPostMessageResponse>("chat.postMessage", {
          channel: envelope.to,
          thread_ts: threadTs,
          ...AS_WRITTEN,
          ...drawing.message,
          ...(threadTs ? envelope.broadcasts && { reply_broadcast: true } : { reply_broadcast: undefined }),
        });
        const doubts = { unsure: undefined, error: undefined, triedAt: record.recheckAt && record.triedAt };
        await save({ state: "sent", channel, ts, drawn: drawing.hash, ...doubts });
        return record.recheckAt ? "again" : "done";
      } catch (error) {
        if (!(error instanceof SlackFailure)) throw error;
        if (threadTs && THREAD_REFUSAL.test(error.code)) {
          await save({ threadRefused: true, threadTs: undefined, unsure: undefined });
          return "again";
        }
        await save({ ...afterFailure(error), unsure: error.kind === "unsure" });
        if (!error.isFinal) throw error;
        this.parts.log.warn({ loop: envelope.loopId, error: error.code }, "Slack refused a message");
        return "done";
      }
    });
  }

  /** Under the same lock as any other update, so that the two keep their order. False if chat.update must do it. */
  private updateClicked(envelope: Envelope): Promise<boolean> {
    const { api } = this.parts;
    const lane = api.laneAt(`${envelope.loopId}/${envelope.key}/clicked`);
    return lane.run(envelope.urgent, () =>
      this.locked(envelope, async (record, save) => {
        const drawing = await drawn(envelope);
        if (!drawing || drawing.hash === record.drawn) return true;
        const { click } = record;
        if (!click || !canUseClick(envelope, record)) return false;
        lane.spend();
        try {
          await api.replaceClicked(click.url, { ...drawing.message, ...AS_TEXT });
          await save({ drawn: drawing.hash, click: { ...click, uses: click.uses - 1 } });
          return true;
        } catch (error) {
          if (!(error instanceof SlackFailure)) throw error;
          const late = error.code === "timed_out" && { recheckAt: Date.now() + api.lateCallsWithin };
          await save({ click: undefined, drawn: undefined, ...late });
          return false;
        }
      }),
    );
  }

  private update(envelope: Envelope, call: SlackApi["now"]): Promise<void> {
    return this.locked(envelope, async ({ channel, ts, drawn: shown }, save) => {
      const drawing = await drawn(envelope);
      if (!drawing || drawing.hash === shown) return;
      const { text, blocks } = drawing.message;
      try {
        await call("chat.update", { channel, ts, text, blocks, ...AS_TEXT });
        await save({ drawn: drawing.hash });
      } catch (error) {
        if (!(error instanceof SlackFailure)) throw error;
        if (error.code === "timed_out") await save({ recheckAt: Date.now() + this.parts.api.lateCallsWithin });
        // A token can be replaced, and the card must still close then, so only the message's own faults are final.
        if (error.kind !== "permanent") throw error;
        this.parts.log.warn({ loop: envelope.loopId, error: error.code }, "Slack refused to update a message");
        // Posting it again either works, or fails with the reason, which brings in the fallbacks.
        const isGone = envelope.replaceIfGone && GONE.test(error.code);
        await save(
          isGone ? { state: "pending", ts: undefined, drawn: undefined, click: undefined } : { drawn: drawing.hash },
        );
      }
    });
  }

  /** A call that we gave up on can still take effect: a post as a second card, an update by bringing back buttons. */
  private async recheck(envelope: Envelope): Promise<Step> {
    const record = await this.record(envelope);
    const { recheckAt } = record;
    if (!record.ts) return "again";
    if (!recheckAt) return "done";
    if (recheckAt > Date.now()) return sleep(recheckAt - Date.now(), "again");
    // Not under the lock, which would deadlock: `retire` needs a place in the queue, and updates that wait for the lock hold those.
    if (record.triedAt) {
      const { channel, found } = await findPosted(this.parts, envelope, record);
      for (const ts of found) if (ts !== record.ts) await this.retire(channel, ts);
    }
    await this.locked(envelope, async (latest, save) => {
      if (latest.recheckAt === recheckAt) await save({ recheckAt: undefined, triedAt: undefined, drawn: undefined });
    });
    return "again";
  }

  private async retire(channel: string, ts: string): Promise<void> {
    await this.parts.api
      .call("chat.update", { channel, ts, ...duplicateNotice(), ...AS_TEXT }, true)
      .catch((error: unknown) => {
        if (!(error instanceof SlackFailure && error.isFinal)) throw error;
      });
  }

  private async record({ loopId, key }: Pick<Envelope, "loopId" | "key">): Promise<SlackDelivery> {
    return (await this.parts.catalog.delivery<SlackDelivery>(loopId, key)) ?? { state: "pending", via: "slack" };
  }

  /** Reads and changes one message's record while no other task, here or on another machine, can. */
  locked<Result>(
    address: Pick<Envelope, "loopId" | "key">,
    work: (record: SlackDelivery, save: (changes: Partial<SlackDelivery>) => Promise<void>) => Promise<Result>,
  ): Promise<Result> {
    const { catalog } = this.parts;
    const { loopId, key } = address;
    return catalog.exclusively(`${loopId}/${key}`, async () => {
      const record = await this.record(address);
      let latest = record;
      return work(record, (changes) => {
        latest = { ...latest, ...changes };
        return catalog.saveDelivery(loopId, key, latest);
      });
    });
  }
}

/** A tally leaves the last use for the update that closes the card. */
const canUseClick = ({ urgent, isCheck }: Envelope, { click }: SlackDelivery) =>
  click !== undefined && !isCheck && click.uses > (urgent ? 0 : 1) && Date.now() < click.until;

async function drawn({ loopId, key, draw }: Envelope): Promise<{ message: Message; hash: string } | undefined> {
  const message = await draw();
  if (!message) return undefined;
  const hash = shortHash(JSON.stringify(message));
  // Slack asks for new block ids with each version of a message.
  const blocks = message.blocks.map((block, index) => ({
    ...block,
    block_id: `${markOf(loopId, key)}-${hash}-${index}`,
  }));
  return { message: { ...message, blocks }, hash };
}

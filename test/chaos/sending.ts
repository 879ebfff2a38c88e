import { setTimeout as sleep } from "node:timers/promises";

/** Loopgate acknowledges at 2 s whether or not it has finished, so only an earlier ack promises anything. */
const ACK_BUDGET_MS = 2000;
export const RETRY_MS = 200;

/** How the callers and people of one story send things. */
export function sendingFor(story, uptime) {
  return {
    /** Repeats a request until it gets an answer other than "try again". */
    async insist(send) {
      for (;;) {
        await uptime.untilUp();
        const reply = await send().catch(() => undefined);
        if (reply && reply.status !== 503) return reply;
        await sleep(RETRY_MS);
      }
    },

    /** Sends a decision once, and writes down how that went. */
    async attempt(fields, send) {
      const record = { ...fields, sentAt: Date.now(), acknowledged: false };
      story.attempts.push(record);
      uptime.noteSent(record);
      const reply = await send().finally(() => {
        record.answeredAt = Date.now();
      });
      record.acknowledged = reply.status === 200 && reply.acked === undefined;
      record.told = reply.status >= 400 ? (reply.message ?? reply.text) : Object.values(reply.body?.errors ?? {})[0];
      record.status = reply.status;
      if (reply.acked) record.acknowledged = reply.ms < ACK_BUDGET_MS && !reply.body;
      return reply;
    },
  };
}

import { request as http, type IncomingMessage } from "node:http";
import { request as https } from "node:https";
import type { Logger } from "pino";
import { Webhook } from "standardwebhooks";
import { HOUR, MINUTE, SECOND } from "../common/duration.js";
import { messageOf } from "../common/errors.js";
import { iso } from "../common/text.js";
import { type Delivery, deliveryKey } from "../loop/deliveries.js";
import type { Loop } from "../loop/loop.js";
import { reportResult } from "../loop/report.js";
import type { Receipts } from "../record/receipts.js";
import type { Catalog, Webhooks } from "../workflow/ports.js";
import { type AddressGuard, RefusedAddress } from "./addresses.js";

/** The gaps between attempts. They add up to a little over a day. */
export const RETRY_GAPS = [
  SECOND,
  5 * SECOND,
  15 * SECOND,
  MINUTE,
  5 * MINUTE,
  30 * MINUTE,
  ...[1, 2, 3, 6, 6, 6].map((hours) => hours * HOUR),
];
const TIMEOUT = 15 * SECOND;
const PRIVATE = "is a private, loopback or link-local address: list its host in WEBHOOK_ALLOW_HOSTS to allow it";

export class WebhookSender implements Webhooks {
  constructor(
    private readonly parts: {
      secret: string | undefined;
      guard: AddressGuard;
      catalog: Catalog;
      receipts: Receipts;
      log: Logger;
    },
  ) {}

  refusal(address: string): string | undefined {
    const url = new URL(address);
    if (!this.parts.secret) return "needs WEBHOOK_SECRET on the server, the same on every machine";
    if (url.username || url.password)
      return "must not hold a user name or password: check the webhook's signature instead";
    return this.parts.guard.refuses(url) ? PRIVATE : undefined;
  }

  async attempt(loop: Loop, attempt: number): Promise<number | null> {
    const { catalog, log, secret } = this.parts;
    const { id, callbackUrl } = loop.terms;
    if (!callbackUrl || (await catalog.delivery(id, deliveryKey.webhook))?.state === "sent") return null;
    if (!secret) throw new Error("a webhook is due, but this worker has no WEBHOOK_SECRET");

    let error: string | undefined;
    let wait = RETRY_GAPS[attempt - 1];
    try {
      const { statusCode = 0, headers } = await this.post(new URL(callbackUrl), loop, secret);
      if (statusCode < 200 || statusCode > 299) error = `HTTP ${statusCode}`;
      if (!error || statusCode === 410) wait = undefined;
      // The jitter keeps loops that ended together from retrying together.
      wait &&= Math.max(wait * (1 + Math.random() / 10), Math.min(retryAfter(headers["retry-after"]), 6 * HOUR));
    } catch (failure) {
      error = (failure as NodeJS.ErrnoException).code?.replace("ABORT_ERR", "timed out") ?? messageOf(failure);
      if (failure instanceof RefusedAddress) wait = undefined;
    }

    const state = !error ? "sent" : wait ? "pending" : "failed";
    await catalog.saveDelivery<Delivery>(id, deliveryKey.webhook, { state, via: "webhook", error, attempts: attempt });
    if (error)
      log.warn({ loop: id, attempt, error }, wait ? "webhook failed and will be retried" : "webhook failed for good");
    return wait ?? null;
  }

  // node:http follows no redirect and uses no proxy, so the guarded lookup sees every connection.
  private async post(url: URL, loop: Loop, secret: string): Promise<IncomingMessage> {
    const { guard } = this.parts;
    if (guard.refuses(url)) throw new RefusedAddress("the host is a private address");
    const { id, name, values } = loop.terms;
    const receipt = await this.parts.receipts.of(loop);
    const body = JSON.stringify({
      type: "loop.ended",
      timestamp: iso(loop.ending?.at ?? 0),
      data: { loop_id: id, loop_name: name, values, state: "resolved", result: reportResult(loop), receipt },
    });
    const now = new Date();
    const headers = {
      "content-type": "application/json",
      "user-agent": "Loopgate",
      "webhook-id": `msg_${id}`,
      "webhook-timestamp": Math.floor(now.getTime() / 1000),
      "webhook-signature": new Webhook(secret).sign(`msg_${id}`, now, body),
    };
    const options = {
      method: "POST",
      headers,
      agent: false,
      lookup: guard.lookupFor(url),
      signal: AbortSignal.timeout(TIMEOUT),
    };
    return new Promise((resolve, reject) => {
      const send = url.protocol === "https:" ? https : http;
      send(url, options, (response) => resolve(response.destroy()))
        .on("error", reject)
        .end(body);
    });
  }
}

function retryAfter(header = ""): number {
  return (/^\d+$/.test(header) ? Number(header) * SECOND : Date.parse(header) - Date.now()) || 0;
}

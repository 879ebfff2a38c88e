import { createTransport } from "nodemailer";
import type { Logger } from "pino";
import { backOff } from "../common/backoff.js";
import { DAY, MINUTE, SECOND } from "../common/duration.js";
import type { Delivery, Loop } from "../loop/loop.js";
import { type Catalog, deliveryKey, type Notifier, type Occasion } from "../loop/ports.js";
import { holders } from "../loop/voters.js";
import type { Ledger } from "../workflow/ledger.js";
import { isAwaited } from "./audience.js";
import { type Letter, outcomeLetter, requestLetter } from "./letters.js";

export interface EmailParts {
  smtp: { url: string; from: string };
  publicUrl(): string;
  ledger: Ledger;
  catalog: Catalog;
  log: Logger;
}

/** A mail server may lock an account that keeps failing to log in, so all letters share one pause, which doubles. */
const LOGIN_PAUSE = { first: 15 * SECOND, longest: 5 * MINUTE };

export function openTransport(url: string) {
  const waits = { connectionTimeout: 10 * SECOND, greetingTimeout: 10 * SECOND, socketTimeout: 30 * SECOND };
  return createTransport({ url, pool: true, maxConnections: 3, ...waits });
}

/** Emails everyone when there is no Slack, and otherwise those whom Slack hands over. */
export class EmailNotifier implements Notifier {
  private readonly transport: ReturnType<typeof openTransport>;
  private refusedLogin?: { error: SmtpError; until: number; pause: number };

  constructor(private readonly parts: EmailParts) {
    this.transport = openTransport(parts.smtp.url);
  }

  async notify(loop: Loop, occasion: Occasion): Promise<void> {
    if (occasion.kind === "ended") return this.tellRequester(loop);
    await Promise.all(holders(loop.spec).map((_, holder) => this.ask(loop, holder, occasion)));
  }

  async ask({ spec }: Loop, holder: number, occasion: Occasion): Promise<void> {
    const { catalog, publicUrl } = this.parts;
    const person = holders(spec)[holder];
    if (!person?.email) return;
    const first = deliveryKey.email(person);
    const reminder = occasion.kind === "reminder";
    const isDue = reminder
      ? (await catalog.delivery(spec.id, first))?.state === "sent"
      : occasion.kind === (holder < spec.participants.length ? "opened" : "escalated");
    if (!isDue) return;
    const key = reminder ? `reminder:${occasion.round}:${first}` : first;
    await this.send(spec.id, key, person.email, (now) =>
      isAwaited(now, holder) ? requestLetter(spec, holder, publicUrl(), reminder) : undefined,
    );
  }

  async tellRequester({ spec }: Loop): Promise<void> {
    const whileNews = (now: Loop) => (Date.now() < (now.ending?.at ?? 0) + DAY ? outcomeLetter(now) : undefined);
    if (spec.requester?.email) await this.send(spec.id, "outcome:email", spec.requester.email, whileNews);
  }

  /** Retries for as long as `write` still has a letter for the loop as it then stands. */
  private async send(loopId: string, key: string, address: string, write: (loop: Loop) => Letter | undefined) {
    const { catalog, ledger, log } = this.parts;
    const attempt = async (): Promise<Delivery["state"] | undefined> => {
      const earlier = await catalog.delivery(loopId, key);
      if (earlier && earlier.state !== "pending") return earlier.state;
      const loop = await ledger.read(loopId);
      const letter = loop && write(loop);
      if (!letter) return undefined;
      const delivery = await this.post(address, letter);
      if (delivery.error !== earlier?.error && delivery.error)
        log.warn({ loop: loopId, error: delivery.error }, "email not sent");
      await catalog.saveDelivery(loopId, key, delivery);
      return delivery.state;
    };
    for (let failures = 1; (await catalog.exclusively(`${loopId}/${key}`, attempt)) === "pending"; failures++) {
      await backOff(failures);
    }
  }

  private async post(address: string, letter: Letter): Promise<Delivery> {
    if (this.refusedLogin && Date.now() < this.refusedLogin.until) return failure(this.refusedLogin.error);
    const headers = { "auto-submitted": "auto-generated" };
    return this.transport.sendMail({ from: this.parts.smtp.from, to: { name: "", address }, headers, ...letter }).then(
      (): Delivery => {
        this.refusedLogin = undefined;
        return { state: "sent", via: "email" };
      },
      (error: SmtpError) => {
        if (error.code === "EAUTH") this.pauseLogins(error);
        return failure(error);
      },
    );
  }

  private pauseLogins(error: SmtpError): void {
    const last = this.refusedLogin;
    // Letters that were under way together count as one refusal.
    if (last && Date.now() < last.until) return;
    const pause = last ? Math.min(2 * last.pause, LOGIN_PAUSE.longest) : LOGIN_PAUSE.first;
    this.refusedLogin = { error, pause, until: Date.now() + pause };
  }
}

interface SmtpError {
  code?: string;
  responseCode?: number;
}

/** A refused login is the operator's to put right, and the letter must still go out then. */
const needsLogin = ({ code, responseCode }: SmtpError) => code === "EAUTH" || responseCode === 530;

// Only codes are kept: a server's reply may quote the letter, and with it the link.
function failure(error: SmtpError): Delivery {
  const { code, responseCode } = error;
  const permanent = !needsLogin(error) && (responseCode === undefined ? code === "EENVELOPE" : responseCode >= 500);
  return {
    state: permanent ? "failed" : "pending",
    via: "email",
    error: responseCode ? `SMTP ${responseCode}` : (code ?? "error"),
  };
}

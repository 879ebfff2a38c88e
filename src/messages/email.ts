import { createTransport } from "nodemailer";
import type { Logger } from "pino";
import { backOff } from "../common/backoff.js";
import { MINUTE, SECOND } from "../common/duration.js";
import type { Delivery } from "../loop/deliveries.js";
import type { Ledger } from "../workflow/ledger.js";
import type { Catalog } from "../workflow/ports.js";
import { type Letter, unreachedLetter, writeLetter } from "./letters.js";
import type { Sender } from "./messenger.js";
import type { PlannedMessage } from "./plan.js";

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

export class EmailSender implements Sender {
  private readonly transport: ReturnType<typeof openTransport>;
  private refusedLogin?: { error: SmtpError; until: number; pause: number };

  constructor(private readonly parts: EmailParts) {
    this.transport = openTransport(parts.smtp.url);
  }

  /** Retries for as long as the loop, as it then stands, still calls for the letter. */
  async send(loopId: string, { key, to: address, content }: PlannedMessage): Promise<void> {
    const { catalog, ledger, log } = this.parts;
    const attempt = async (): Promise<Delivery["state"] | undefined> => {
      const earlier = await catalog.delivery(loopId, key);
      if (earlier && earlier.state !== "pending") return earlier.state;
      const loop = await ledger.read(loopId);
      const letter =
        loop &&
        (content.kind === "unreached"
          ? unreachedLetter(loop, await catalog.deliveries(loopId))
          : writeLetter(loop, content, this.parts.publicUrl()));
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

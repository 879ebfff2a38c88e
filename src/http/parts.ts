import type { IncomingMessage, ServerResponse } from "node:http";
import type { Logger } from "pino";
import type { OnDenied } from "../common/denial.js";
import type { ApiKey } from "../config/values.js";
import type { Receipts } from "../record/receipts.js";
import type { Records } from "../record/records.js";
import type { LoopService } from "../service/service.js";
import type { ConfirmLinks } from "./links.js";

export interface HttpParts {
  /** Absent in a process whose role is not to serve the API. */
  service: LoopService | undefined;
  records: Records;
  receipts: Receipts;
  /** As they are now. The list is replaced when they change. */
  keys(): ApiKey[];
  onDenied: OnDenied;
  /** Never taken from a request, whose Host header anyone can choose. */
  publicUrl(): string;
  confirmLinks: ConfirmLinks;
  trustProxy: string[];
  about: { version: string; environment: string; engine: string; slack: "socket" | "http" | "off" };
  /** Whether the store has been found to be ours. Until then nothing may read or write it. */
  isVerified(): boolean;
  /** What is wrong, or undefined when ready. */
  readiness(): Promise<string | undefined>;
  /** What an operator should know, and is no reason to be unready. */
  warnings(): Promise<string[]>;
  metrics(): Promise<{ contentType: string; text: string }>;
  sendsMail: boolean;
  /** Whether a click could arrive. Undefined in a process that opens no socket. */
  hasSocket(): boolean | undefined;
  slackEvents?: (request: IncomingMessage, response: ServerResponse) => void;
  log: Logger;
}

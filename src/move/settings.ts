import { join } from "node:path";
import { FILES, readSecret } from "../config/data-dir.js";
import { keptReceiptKey } from "../config/receipt-keys.js";
import type { ServerConfig } from "../config/server.js";

/** What the new servers need that `config` lacks, since several machines generate no secrets. Names files, never values. */
export function settingsToCarry({ dataDir, keys, webhookSecret, receiptKey }: ServerConfig): string[] {
  const lineIn = (file: string) => `the line in ${join(dataDir, file)}`;
  const apiKey = readSecret(dataDir, FILES.apiKey);
  const oldWebhookSecret = readSecret(dataDir, FILES.webhookSecret);
  const oldReceiptKey = keptReceiptKey(dataDir);
  return [
    apiKey &&
      !keys.some(({ name, secret, agent }) => secret === apiKey && name === null && !agent) &&
      `API_KEY: add ${lineIn(FILES.apiKey)}, with no name in front, so that it still owns its loops.`,
    oldWebhookSecret &&
      webhookSecret !== oldWebhookSecret &&
      `WEBHOOK_SECRET: ${lineIn(FILES.webhookSecret)}${unlessSet(webhookSecret)}.`,
    oldReceiptKey &&
      !receiptKey?.equals(oldReceiptKey) &&
      `RECEIPT_KEY: ${lineIn(FILES.receiptKey)}${unlessSet(receiptKey)}.`,
  ].filter((line) => typeof line === "string");
}

/** A generated secret stays on disk after a setting has taken its place. */
const unlessSet = (setting: unknown) => (setting ? ", unless the old server already had the one that is set here" : "");

import { generateKeyPairSync, type KeyObject, randomBytes } from "node:crypto";
import { FILES, readSecret, writeSecret } from "../config/data-dir.js";
import { keptReceiptKey } from "../config/receipt-keys.js";
import type { ServerConfig } from "../config/server.js";

interface Secrets extends Pick<ServerConfig, "keys" | "webhookSecret"> {
  generated?: { newKey?: string };
  /** Called once the start has succeeded, so that a failed one does not use up the only time the key is shown. */
  keepNewKey(): void;
}

/** The configured secrets, or ones generated once and kept in DATA_DIR. Several machines never generate any. */
export function loadSecrets({ keys, webhookSecret, dataDir, databaseUrl }: ServerConfig): Secrets {
  if (databaseUrl) return { keys, webhookSecret, keepNewKey() {} };
  if (!webhookSecret && !readSecret(dataDir, FILES.webhookSecret)) {
    writeSecret(dataDir, FILES.webhookSecret, `whsec_${randomBytes(32).toString("base64")}`);
  }
  const secrets = { keys, webhookSecret: webhookSecret ?? readSecret(dataDir, FILES.webhookSecret), keepNewKey() {} };
  if (keys.some((key) => !key.agent)) return secrets;

  const kept = readSecret(dataDir, FILES.apiKey);
  const secret = kept ?? `lg_${randomBytes(24).toString("base64url")}`;
  return {
    ...secrets,
    keys: [...keys, { name: null, secret, agent: false }],
    generated: { newKey: kept ? undefined : secret },
    keepNewKey: () => void (kept ?? writeSecret(dataDir, FILES.apiKey, secret)),
  };
}

/** RECEIPT_KEY, or one generated once and kept in DATA_DIR in a form that RECEIPT_KEY takes. */
export function loadReceiptKey({ receiptKey, dataDir, databaseUrl }: ServerConfig): KeyObject | undefined {
  if (receiptKey || databaseUrl) return receiptKey;
  const kept = keptReceiptKey(dataDir);
  if (kept) return kept;
  const { privateKey } = generateKeyPairSync("ed25519");
  writeSecret(dataDir, FILES.receiptKey, btoa(privateKey.export({ type: "pkcs8", format: "pem" }).toString()));
  return keptReceiptKey(dataDir);
}

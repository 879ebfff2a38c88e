import { createPrivateKey, createPublicKey, type KeyObject } from "node:crypto";
import { FILES, readSecret } from "./data-dir.js";
import { type Environment, refusal, SetupError } from "./environment.js";

const MAKE_ONE = "openssl genpkey -algorithm ed25519 | openssl base64 -A";

export const NO_RECEIPT_KEY = `No receipts are given, because several machines must share one key and RECEIPT_KEY is not set. Set it on every machine to the output of: ${MAKE_ONE}`;

/** An Ed25519 key from its PEM, however the lines were broken, or from the base64 of that PEM or of its DER. */
function parseKey(text: string): KeyObject | undefined {
  const decoded = Buffer.from(text, "base64").toString("latin1");
  const pem = decoded.includes("-----BEGIN") ? decoded : text;
  const der = Buffer.from(pem.replace(/-----[A-Z ]+-----|\\[rn]/g, ""), "base64");
  const readers = [
    () => createPrivateKey({ key: der, format: "der", type: "pkcs8" }),
    () => createPublicKey({ key: der, format: "der", type: "spki" }),
  ];
  for (const read of readers) {
    try {
      const key = read();
      if (key.asymmetricKeyType === "ed25519") return key;
    } catch {
      // Not of this kind.
    }
  }
  return undefined;
}

export function receiptKey(env: Environment): KeyObject | undefined {
  if (env.RECEIPT_KEY === undefined) return undefined;
  const key = parseKey(env.RECEIPT_KEY);
  if (key?.type === "private") return key;
  const form = "an Ed25519 private key, as PKCS#8 PEM or its base64";
  throw refusal(env, "RECEIPT_KEY", `must be ${form}, such as the output of: ${MAKE_ONE}`);
}

/** Only the public halves are kept. */
export function retiredReceiptKeys(env: Environment): KeyObject[] {
  const entries = (env.RECEIPT_RETIRED_KEYS ?? "").split(/,|(?=-----BEGIN)/).filter((entry) => entry.trim());
  return entries.map((entry, index) => {
    const key = parseKey(entry);
    if (key) return key.type === "private" ? createPublicKey(key) : key;
    const form = "Ed25519 keys, public or private, as PEM or its base64";
    throw refusal(env, "RECEIPT_RETIRED_KEYS", `must be a comma-separated list of ${form}. Entry ${index + 1} is not.`);
  });
}

/** The key that was generated in DATA_DIR, if one was. */
export function keptReceiptKey(dataDir: string): KeyObject | undefined {
  const text = readSecret(dataDir, FILES.receiptKey);
  if (!text) return undefined;
  const key = parseKey(text);
  if (key?.type === "private") return key;
  throw new SetupError(
    `${FILES.receiptKey} in DATA_DIR (${dataDir}) is damaged: copy it from a backup, or remove it to have a new key made.`,
  );
}

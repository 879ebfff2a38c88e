import { createPublicKey, type KeyObject } from "node:crypto";
import { calculateJwkThumbprint } from "jose/jwk/thumbprint";
import { SignJWT } from "jose/jwt/sign";
import type { Loop } from "../loop/loop.js";
import { claimsOf } from "./claims.js";
import type { KeySet } from "./key-set.js";

export interface Receipts {
  keySet: KeySet;
  /** Undefined while the loop is pending, or if there is no key to sign with. */
  of(loop: Loop): Promise<string | undefined>;
}

/** Receipts are not stored. Ed25519 uses no randomness, so one key always gives a loop the same receipt. */
export async function openReceipts(
  key: KeyObject | undefined,
  retired: KeyObject[],
  issuer: () => string,
): Promise<Receipts> {
  const published = await Promise.all([...(key ? [createPublicKey(key)] : []), ...retired].map(publish));
  const header = { alg: "EdDSA", typ: "JWT", kid: published[0]?.kid };
  return {
    keySet: { keys: [...new Map(published.map((one) => [one.kid, one])).values()] },
    of: async (loop) =>
      key && loop.ending
        ? new SignJWT(claimsOf(loop, loop.ending, issuer())).setProtectedHeader(header).sign(key)
        : undefined,
  };
}

async function publish(publicKey: KeyObject): Promise<KeySet["keys"][number]> {
  const jwk = { kty: "OKP", crv: "Ed25519", x: String(publicKey.export({ format: "jwk" }).x) };
  return { ...jwk, kid: await calculateJwkThumbprint(jwk), alg: "EdDSA", use: "sig" };
}

/** A JWKS: the public keys that check receipts. The one that signs now is first. */
export interface KeySet {
  keys: { kty: string; crv: string; x: string; kid: string; alg: string; use: string }[];
}

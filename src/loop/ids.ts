import { createHmac, hash, randomBytes, timingSafeEqual } from "node:crypto";
import { type Approver, approverIdAt } from "./terms.js";

const LOOP_ID_LENGTH = 31;
const SIGNATURE_BYTES = 18;

/** Sorts after the id of every loop created before this time, and before all the others. */
export const firstIdAt = (time: number) => Math.max(0, time).toString(36).padStart(9, "0");

/** The time, so that ids sort by age and a store appends rather than scatters, then 128 random bits. */
export const newLoopId = (now: number) => firstIdAt(now) + randomBytes(16).toString("base64url");

export const isLoopId = (text: string) => /^[0-9a-z]{9}[\w-]{22}$/.test(text);

export const newSecret = () => randomBytes(24).toString("base64url");

/**
 * The public "promise id": the right to answer as one person. The engine's own ids are numbered and can be guessed,
 * so they are never accepted from outside.
 */
export function promiseIdFor({ id, secret }: { id: string; secret: string }, approver: Pick<Approver, "id">): string {
  const address = Buffer.alloc(LOOP_ID_LENGTH + 2, id, "latin1");
  address.writeUInt16BE(Number(approver.id.slice(1)), LOOP_ID_LENGTH);
  const signature = createHmac("sha256", secret).update(address).digest().subarray(0, SIGNATURE_BYTES);
  return Buffer.concat([signature, mask(address, signature)]).toString("base64url");
}

/** Only an approver with a numbered id has a promise id. Someone who joined a group later answers in Slack. */
export const hasPromiseId = ({ id }: Approver) => id.startsWith("#");

/** What a promise id claims to be. Only `isGenuine` makes the claim good. */
export function readPromiseId(promiseId: string): { loopId: string; approverId: string } | undefined {
  if (!/^[\w-]{68}$/.test(promiseId)) return undefined;
  const bytes = Buffer.from(promiseId, "base64url");
  const address = mask(bytes.subarray(SIGNATURE_BYTES), bytes.subarray(0, SIGNATURE_BYTES));
  const loopId = address.toString("latin1", 0, LOOP_ID_LENGTH);
  return isLoopId(loopId) ? { loopId, approverId: approverIdAt(address.readUInt16BE(LOOP_ID_LENGTH)) } : undefined;
}

export const isGenuine = (promiseId: string, loop: { id: string; secret: string }, approver: Pick<Approver, "id">) =>
  timingSafeEqual(Buffer.from(promiseId), Buffer.from(promiseIdFor(loop, approver)));

// This hides nothing. It only makes the promise ids of one loop look different, so that people do not mix them up.
function mask(bytes: Buffer, signature: Buffer): Buffer {
  const pad = hash("sha512", signature, "buffer");
  return Buffer.from(bytes.map((byte, index) => byte ^ (pad[index] ?? 0)));
}

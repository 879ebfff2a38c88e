import type { Issue } from "../common/errors.js";
import { type ErrorCode, LoopError } from "../loop/errors.js";

const STATUS_BY_CODE = {
  invalid_request: 400,
  reason_required: 400,
  choice_required: 400,
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  already_decided: 409,
  already_used: 409,
  closed: 409,
  too_many_notes: 409,
  idempotency_conflict: 409,
  pending: 409,
  too_large: 413,
  rate_limited: 429,
  too_many_guesses: 429,
  unavailable: 503,
  no_receipt_key: 503,
} as const satisfies Record<ErrorCode, number> & Record<string, number>;

export type ApiErrorCode = keyof typeof STATUS_BY_CODE;
export const API_ERROR_CODES = Object.keys(STATUS_BY_CODE) as ApiErrorCode[];

export class Refusal extends Error {
  constructor(
    readonly code: ApiErrorCode,
    message: string,
    readonly issues?: Issue[],
  ) {
    super(message);
  }

  get status(): number {
    return STATUS_BY_CODE[this.code];
  }

  get body() {
    return { success: false, message: this.message, error: { code: this.code, issues: this.issues } };
  }
}

export const success = <Data>(message: string, data: Data) => ({ success: true, message, data });

/** Undefined for an error that is no fault of the request. */
export function asRefusal(error: unknown): Refusal | undefined {
  if (error instanceof Refusal) return error;
  if (error instanceof LoopError) return new Refusal(error.code, error.message, error.issues);
  const { statusCode = 500, code = "" } = error as { statusCode?: number; code?: string };
  if (statusCode === 413) {
    const limits = "the limit is 512 KB, or 5 MB for a create, whose text may have 400,000 characters";
    return new Refusal("too_large", `The request body is too large: ${limits}. Send a summary, and link to the rest.`);
  }
  // Fastify's own messages may quote the URL, and with it a promise id.
  return statusCode < 500
    ? new Refusal("invalid_request", `The request is malformed (${code}). Send JSON to a well-formed URL.`)
    : undefined;
}

export const storeIsDown = () =>
  new Refusal("unavailable", "Loopgate cannot use its store right now, so nothing was confirmed. Try again shortly.");

export const stillPending = () =>
  new Refusal("pending", "The loop is still pending. Wait for it with /v1/loop/status/:loopId?wait=30s.");

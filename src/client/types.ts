import type * as Api from "../loop/api-types.js";

export type {
  Answers,
  Delivery as DeliveryReport,
  LoopNote,
  LoopPage,
  LoopRecord,
  LoopResult,
  LoopStatus,
  LoopSummary,
  Participant as ParticipantReport,
  PolicySummary,
  RecordedDecision,
  Redeemed,
} from "../loop/api-types.js";
export type { KeySet } from "../record/key-set.js";

/** Milliseconds, or text such as `"15m"` or `"2 days"`. */
export type Duration = number | string;

/** The body of `POST /v1/loop/create`. */
export interface LoopRequest extends Api.LoopRequest {
  /** Questions for the approver: a flat JSON Schema, or a zod object, which also types the result's `answers`. */
  form?: Api.Form;
}

export interface CreatedLoop extends Api.CreatedLoop {
  /** The idempotency key already stood for this loop, which may have ended since. */
  replayed: boolean;
}

export interface AskResult extends Api.LoopResult {
  loop_id: string;
  /** What people remarked along the way, if anything. A note approves nothing. */
  notes?: Api.LoopNote[];
}

/** A schema that knows the type of its values, as zod's and every other Standard Schema do. */
export interface TypedForm<Answers> {
  readonly "~standard": { readonly types?: { readonly output: Answers } | undefined };
}

export type FormResult<Answers> = Omit<AskResult, "status" | "answers"> &
  ({ status: "ACCEPTED"; answers: Answers } | { status: "REJECTED"; answers: null });

export interface ListQuery {
  /** `TIMED_OUT` and `CANCELED` each give a part of `REJECTED`. */
  status?: Api.Status | "TIMED_OUT" | "CANCELED" | Lowercase<Api.Status> | Api.Outcome;
  participant?: string;
  /** An email or a Slack user id. Only the loops in which it is their turn now. */
  waiting_for?: string;
  limit?: number;
  cursor?: string;
}

/** By the time of creation, in ISO 8601 with a zone. `since` is included, and `until` is not. */
export interface RecordsQuery {
  since?: string | undefined;
  until?: string | undefined;
}

export interface LoopgateOptions {
  /** Default: LOOPGATE_URL, or the local server. */
  url?: string;
  /** Default: LOOPGATE_API_KEY, or the key that the local server generated. */
  apiKey?: string;
  /** A file of settings to read beneath the environment, or null for none. Default: `.env`. */
  envFile?: string | null;
  /** How long to keep trying a server that is down. Default: 30 s, or 10 s if it has never answered. */
  retryMs?: number;
}

export interface CallOptions {
  signal?: AbortSignal;
}

export interface RecordsOptions extends CallOptions {
  /** Hears of each loop that has no record because the engine has lost it. */
  onLost?: (loopId: string) => void;
}

export interface CreateOptions extends CallOptions {
  /** The same key and request give the same loop, from any process. Default: a fresh key. */
  idempotencyKey?: string;
}

export interface WaitOptions extends CallOptions {
  /** Hears each status that is read, starting with the current one. */
  onStatus?: (status: Api.LoopStatus) => void;
  /** The longest gap between statuses. The end is always heard at once. Default: 25 s. */
  refreshMs?: number;
  /**
   * Cancels the loop as soon as the people who can be reached cannot meet its rule. The result's message says who and
   * why. For callers that hold no links to pass on. It needs a key, and makes `refreshMs` default to 2 s.
   */
  cancelIfUnreachable?: boolean;
}

export interface AskOptions extends CreateOptions, WaitOptions {
  onCreated?: (loop: CreatedLoop) => void;
  /** Whether an abort cancels the loop. Default: true, unless an `idempotencyKey` lets the caller come back to it. */
  cancelOnAbort?: boolean;
}

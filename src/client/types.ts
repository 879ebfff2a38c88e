import type { LoopResult, LoopStatus, LoopSummary } from "../loop/report.js";

export type { Answers } from "../form/form.js";
export type { DeliveryReport, LoopResult, LoopStatus, LoopSummary, ParticipantReport } from "../loop/report.js";
export type { KeySet } from "../record/key-set.js";
export type { LoopRecord, RecordedDecision } from "../record/record.js";

/** Milliseconds, or text such as `"15m"` or `"2 days"`. */
export type Duration = number | string;

/** The body of `POST /v1/loop/create`. */
export interface LoopRequest {
  /** The card's title. */
  loop_name: string;
  /** The text to review. */
  loop_description: string;
  /** Emails, Slack user ids or user groups. Required unless `require`, `policy` or `channel` is set. */
  participants?: readonly string[];
  /** Required unless a policy sets it. */
  participant_timeout?: Duration;
  /** One of the server's policies, which then says who decides. */
  policy?: string;
  /** With `policy`: used only where the policy sets no value. */
  defaults?: Partial<Pick<LoopRequest, "participant_timeout" | "format">>;
  format?: "text" | "markdown" | "code" | "diff";
  /** Up to 10 places to read more, each shown with its real host. */
  links?: readonly { label: string; url: string }[];
  /** The exact thing approved, such as a plan file and `sha256:…`, or a commit and its id. */
  subject?: { name: string; digest: string };
  /** Every one-click approval in Slack asks once more. */
  confirm?: boolean;
  /** Post one shared card here. With no participants, any full member who sees it may decide. */
  channel?: string;
  thread_ts?: string;
  /** Approvals from several groups, in place of `participants` and `required_approvals`. One person fills one place. */
  require?: readonly {
    name: string;
    from: readonly string[];
    /** Default: 1. */
    count?: number;
    /** Its people are asked once all lower stages are met. Default: 1. */
    stage?: number;
    escalation?: { after: Duration; to: readonly string[] };
  }[];
  /** Default: everyone, or 1 for an open review. */
  required_approvals?: number;
  /** The first rejection ends the loop. Default: true if `required_approvals` is given. */
  veto?: boolean;
  requester?: string;
  allow_self_approval?: boolean;
  require_reason?: boolean;
  remind_every?: Duration;
  escalation?: { after: Duration; to: readonly string[] };
  callback_url?: string;
  /** Up to 16 KB of JSON, handed back in the result. */
  metadata?: unknown;
  /** The approver may correct the text. With `"json"`, only into a JSON object. */
  editable?: boolean | "json";
  choices?: readonly string[];
  /** The id of an earlier loop of yours, which this one revises. It is canceled if it is still open. */
  supersedes?: string;
  /** Supersedes your open loop with the same key. Up to 255 characters. */
  concurrency_key?: string;
  /** Questions for the approver: a flat JSON Schema, or a zod object, which also types the result's `answers`. */
  form?: object;
}

export interface CreatedLoop {
  loop_id: string;
  loop_name: string;
  loop_description: string;
  /** In milliseconds. */
  participant_timeout: number;
  /** The promise id and the links decide in that person's name. An agent key never gets them, nor any key for a policy's loop. */
  participants: {
    email: string | null;
    slack_user_id?: string;
    promise_id?: string;
    accept_link?: string;
    reject_link?: string;
  }[];
  /** What the server could tell within half a second. The loop was created all the same. */
  warnings: { code: "requester_unknown" | "nobody_reachable"; message: string }[];
  /** The idempotency key already stood for this loop, which may have ended since. */
  replayed: boolean;
}

export interface AskResult extends LoopResult {
  loop_id: string;
}

/** A schema that knows the type of its values, as zod's and every other Standard Schema do. */
export interface TypedForm<Answers> {
  readonly "~standard": { readonly types?: { readonly output: Answers } | undefined };
}

export type FormResult<Answers> = Omit<AskResult, "status" | "answers"> &
  ({ status: "ACCEPTED"; answers: Answers } | { status: "REJECTED"; answers: null });

export interface ListQuery {
  status?: "PENDING" | "ACCEPTED" | "REJECTED";
  participant?: string;
  limit?: number;
  cursor?: string;
}

export interface LoopPage {
  loops: LoopSummary[];
  next_cursor: string | null;
}

export interface PolicySummary {
  name: string;
  about: string | null;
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

export interface CreateOptions extends CallOptions {
  /** The same key and request give the same loop, from any process. Default: a fresh key. */
  idempotencyKey?: string;
}

export interface WaitOptions extends CallOptions {
  /** Hears each status that is read, starting with the current one. */
  onStatus?: (status: LoopStatus) => void;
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

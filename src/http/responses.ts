import { z } from "zod";
import type { LoopResult, LoopStatus, LoopSummary } from "../loop/report.js";
import { namedDigest, signature } from "../record/claims.js";
import type { LoopRecord } from "../record/record.js";
import { API_ERROR_CODES } from "./envelope.js";

// The responses' shapes, for the OpenAPI document. The compiler holds them to the types that the routes return.

const text = z.string();
const time = z.iso.datetime();
const status = z.enum(["PENDING", "ACCEPTED", "REJECTED"]);
const outcome = z.enum(["accepted", "rejected", "timed_out", "canceled"]);

const delivery = z.object({
  state: z.enum(["none", "pending", "sent", "failed"]),
  via: z.enum(["slack", "email", "webhook"]).nullable(),
  error: text.nullable(),
});

const warnings = z.array(z.object({ code: z.enum(["requester_unknown", "nobody_reachable"]), message: text }));

const answers = z
  .record(text, z.union([text, z.number(), z.boolean(), z.array(text)]))
  .nullable()
  .optional();

const participant = z.object({
  email: text.nullable(),
  slack_user_id: text.nullable(),
  accept: z.boolean().nullable(),
  comment: text.nullable(),
  decided_by: text.nullable(),
  decided_at: time.nullable(),
  via: z.enum(["slack", "link", "api"]).nullable(),
  delivery,
  choice: text.nullable().optional(),
  edited_description: text.nullable().optional(),
  answers,
});

const requirements = z
  .array(z.object({ name: text, count: z.int(), stage: z.int(), met: z.boolean(), approved_by: z.array(text) }))
  .optional();

const policy = z.object({ name: text, digest: text }).optional();

const result = z.object({
  status: status.exclude(["PENDING"]),
  message: text,
  outcome,
  results: z.array(participant),
  requirements,
  policy,
  superseded_by: text.optional(),
  metadata: z.unknown().optional(),
  choice: text.nullable().optional(),
  edited_description: text.nullable().optional(),
  answers,
}) satisfies z.ZodType<LoopResult>;

const createdLoop = z.object({
  loop_id: text,
  loop_name: text,
  loop_description: text,
  participant_timeout: z.int().describe("In milliseconds."),
  participants: z.array(
    z.object({
      email: text.nullable(),
      slack_user_id: text.optional(),
      promise_id: text
        .optional()
        .describe("The right to answer as this person. Never sent to an agent key, or for a policy's loop."),
      accept_link: text.optional(),
      reject_link: text.optional(),
    }),
  ),
  warnings,
});
export type CreatedLoop = z.infer<typeof createdLoop>;

const summary = z.object({
  loop_id: text,
  loop_name: text,
  status,
  outcome: outcome.nullable(),
  created_by: text.nullable(),
  requester: text.nullable(),
  channel: text.nullable(),
  participants: z.array(text),
  created_at: time,
  deadline: time,
  ended_at: time.nullable(),
}) satisfies z.ZodType<LoopSummary>;

const receipt = text.describe("A JWT, signed with a key from /.well-known/jwks.json.");
const escalation = z.object({ after: z.int(), to: z.array(text) }).nullable();

const record = z.object({
  loop_id: text,
  loop_name: text,
  loop_description: text,
  participants: z.array(text).nullable(),
  participant_timeout: z.int(),
  format: z.enum(["text", "markdown", "code", "diff"]),
  links: z.array(z.object({ label: text, url: text })).nullable(),
  subject: namedDigest.nullable(),
  confirm: z.boolean(),
  channel: text.nullable(),
  thread_ts: text.nullable(),
  require: z
    .array(z.object({ name: text, from: z.array(text), count: z.int(), stage: z.int(), escalation }))
    .nullable(),
  required_approvals: z.int().nullable(),
  veto: z.boolean(),
  requester: text.nullable(),
  allow_self_approval: z.boolean(),
  require_reason: z.boolean(),
  remind_every: z.int().nullable(),
  escalation,
  callback_url: text.nullable(),
  metadata: z.unknown().optional(),
  editable: z.boolean(),
  choices: z.array(text).nullable(),
  form: z.record(text, z.unknown()).nullable(),
  policy: namedDigest.nullable(),
  groups: z.array(z.object({ id: text, requirement: text.nullable(), members: z.array(text) })),
  created_by: text.nullable(),
  created_at: time,
  ended_at: time.nullable(),
  decisions: z.array(
    signature.extend({
      accept: z.boolean(),
      comment: text.nullable(),
      choice: text.nullable(),
      edited_description: text.nullable(),
      answers,
      answers_text: text.nullable().optional(),
    }),
  ),
  result: result.nullable(),
  receipt: receipt.optional(),
}) satisfies z.ZodType<LoopRecord>;

export const responses = {
  about: z.object({
    name: text,
    version: text,
    environment: text,
    engine: z.enum(["embedded", "server", "postgres"]),
    slack: z.enum(["socket", "http", "off"]),
    endpoints: z.record(text, text),
  }),
  created: z.object({ loop_data: createdLoop }),
  status: z.object({
    loop_id: text,
    state: z.enum(["pending", "resolved"]),
    resolved: z.boolean(),
    status,
    message: text,
    result: result.nullable(),
    participants: z.array(participant),
    requirements,
    policy,
    deadline: time,
    warnings,
    channel_delivery: delivery.optional(),
    callback: delivery.extend({ attempts: z.int() }).optional(),
  }) satisfies z.ZodType<LoopStatus>,
  decided: z.object({ promise_id: text, state: z.literal("resolved") }),
  result: z.object({ loop_id: text, state: z.literal("resolved"), result }),
  list: z.object({ loops: z.array(summary), next_cursor: text.nullable() }),
  policies: z.object({ policies: z.array(z.object({ name: text, about: text.nullable() })) }),
  record,
  records: z.object({ records: z.array(record), next_cursor: text.nullable() }),
  receipt: z.object({ receipt }),
  health: z.object({ status: z.literal("ok") }),
};

export const failure = z.object({
  success: z.literal(false),
  message: text,
  error: z.object({
    code: z.enum(API_ERROR_CODES),
    issues: z.array(z.object({ field: text, message: text })).optional(),
  }),
});

import { z } from "zod";
import type { LoopResult, LoopStatus, LoopSummary } from "../loop/report.js";
import { namedDigest, signature } from "../record/claims.js";
import type { LoopRecord } from "../record/record.js";
import { API_ERROR_CODES } from "./envelope.js";

// The responses' shapes, for the OpenAPI document. The compiler holds them to the types that the routes return.

// A title becomes the name of a class in generated clients, so changing one breaks their users.
const object = <Shape extends z.ZodRawShape>(title: string, shape: Shape) => z.object(shape).meta({ title });
const oneOf = <const Values extends readonly string[]>(title: string, values: Values) => z.enum(values).meta({ title });

const text = z.string();
const time = z.iso.datetime();
const status = oneOf("Status", ["PENDING", "ACCEPTED", "REJECTED"]);
const outcome = oneOf("Outcome", ["accepted", "rejected", "timed_out", "canceled"]);
const via = signature.shape.via.meta({ title: "AnsweredVia" });

const delivery = object("Delivery", {
  state: oneOf("DeliveryState", ["none", "pending", "sent", "failed"]),
  via: oneOf("DeliveredVia", ["slack", "email", "webhook"]).nullable(),
  error: text.nullable(),
});

const warnings = z.array(
  object("LoopWarning", { code: oneOf("WarningCode", ["requester_unknown", "nobody_reachable"]), message: text }),
);

const answers = z
  .record(text, z.union([text, z.number(), z.boolean(), z.array(text)]))
  .meta({ title: "Answers" })
  .nullable()
  .optional();

const participant = object("Participant", {
  email: text.nullable(),
  slack_user_id: text.nullable(),
  accept: z.boolean().nullable(),
  comment: text.nullable(),
  decided_by: text.nullable(),
  decided_at: time.nullable(),
  via: via.nullable(),
  delivery,
  choice: text.nullable().optional(),
  edited_description: text.nullable().optional(),
  answers,
});

const requirements = z
  .array(
    object("RequirementProgress", {
      name: text,
      count: z.int(),
      stage: z.int(),
      met: z.boolean(),
      approved_by: z.array(text),
    }),
  )
  .optional();

const digested = namedDigest.meta({ title: "NamedDigest" });
const policy = digested.optional();

const result = object("LoopResult", {
  status: status.exclude(["PENDING"]).meta({ title: "FinalStatus" }),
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

const createdLoop = object("CreatedLoop", {
  loop_id: text,
  loop_name: text,
  loop_description: text,
  participant_timeout: z.int().describe("In milliseconds."),
  participants: z.array(
    object("CreatedParticipant", {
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

const summary = object("LoopSummary", {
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
const escalation = object("RecordedEscalation", { after: z.int(), to: z.array(text) }).nullable();

const record = object("LoopRecord", {
  loop_id: text,
  loop_name: text,
  loop_description: text,
  participants: z.array(text).nullable(),
  participant_timeout: z.int(),
  format: oneOf("Format", ["text", "markdown", "code", "diff"]),
  links: z.array(object("RecordedLink", { label: text, url: text })).nullable(),
  subject: digested.nullable(),
  confirm: z.boolean(),
  channel: text.nullable(),
  thread_ts: text.nullable(),
  require: z
    .array(
      object("RecordedRequirement", { name: text, from: z.array(text), count: z.int(), stage: z.int(), escalation }),
    )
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
  editable: z.union([z.boolean(), z.literal("json")]),
  choices: z.array(text).nullable(),
  form: z.record(text, z.unknown()).meta({ title: "RecordedForm" }).nullable(),
  policy: digested.nullable(),
  supersedes: text.nullable(),
  concurrency_key: text.nullable(),
  groups: z.array(object("RecordedGroup", { id: text, requirement: text.nullable(), members: z.array(text) })),
  created_by: text.nullable(),
  created_at: time,
  ended_at: time.nullable(),
  decisions: z.array(
    signature
      .extend({
        via,
        accept: z.boolean(),
        comment: text.nullable(),
        choice: text.nullable(),
        edited_description: text.nullable(),
        answers,
        answers_text: text.nullable().optional(),
      })
      .meta({ title: "RecordedDecision" }),
  ),
  result: result.nullable(),
  receipt: receipt.optional(),
}) satisfies z.ZodType<LoopRecord>;

export const responses = {
  about: object("About", {
    name: text,
    version: text,
    environment: text,
    engine: oneOf("Engine", ["embedded", "server", "postgres"]),
    slack: oneOf("SlackMode", ["socket", "http", "off"]),
    endpoints: z.record(text, text),
  }),
  created: object("Created", { loop_data: createdLoop }),
  status: object("LoopStatus", {
    loop_id: text,
    state: oneOf("LoopState", ["pending", "resolved"]),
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
    callback: delivery.extend({ attempts: z.int() }).meta({ title: "CallbackDelivery" }).optional(),
  }) satisfies z.ZodType<LoopStatus>,
  decided: object("Decided", { promise_id: text, state: z.literal("resolved") }),
  result: object("FinishedLoop", { loop_id: text, state: z.literal("resolved"), result }),
  list: object("LoopPage", { loops: z.array(summary), next_cursor: text.nullable() }),
  policies: object("PolicyList", {
    policies: z.array(object("PolicySummary", { name: text, about: text.nullable() })),
  }),
  record,
  records: object("RecordPage", { records: z.array(record), next_cursor: text.nullable() }),
  receipt: object("Receipt", { receipt }),
  health: object("Health", { status: z.literal("ok") }),
};

export const failure = object("Failure", {
  success: z.literal(false),
  message: text,
  error: object("FailureCause", {
    code: oneOf("ErrorCode", API_ERROR_CODES),
    issues: z.array(object("Issue", { field: text, message: text })).optional(),
  }),
});

export const loopEnded = object("LoopEndedEvent", {
  type: z.literal("loop.ended"),
  timestamp: time,
  data: object("EndedLoop", {
    loop_id: text,
    loop_name: text,
    state: z.literal("resolved"),
    result,
    receipt: receipt.optional(),
  }),
});

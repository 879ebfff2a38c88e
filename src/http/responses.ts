import { z } from "zod";
import { namedDigest, signature } from "../record/claims.js";
import { API_ERROR_CODES } from "./envelope.js";

// The responses' shapes. The OpenAPI document and loop/api-types.ts are made from them: run `npm run build:action`.

// A title becomes the name of a class in generated clients, so changing one breaks their users.
const object = <Shape extends z.ZodRawShape>(title: string, shape: Shape) => z.object(shape).meta({ title });
const oneOf = <const Values extends readonly string[]>(title: string, values: Values) => z.enum(values).meta({ title });

const text = z.string();
const time = z.iso.datetime();
const status = oneOf("Status", ["PENDING", "ACCEPTED", "REJECTED"]);
const outcome = oneOf("Outcome", ["accepted", "rejected", "timed_out", "canceled"]);
const via = signature.shape.via.meta({ title: "AnsweredVia" });

const someone = object("Someone", { email: text.nullable(), slack_user_id: text.nullable() });
const author = z.union([someone, object("SomeKey", { key: text.nullable().describe("Its name, if it has one.") })]);

const delivery = object("Delivery", {
  state: oneOf("DeliveryState", ["none", "pending", "sent", "failed"]).describe(
    "`none` when the server had no way to send this message.",
  ),
  via: oneOf("DeliveredVia", ["slack", "email", "webhook"]).nullable(),
  error: text.nullable(),
});

const warnings = z.array(
  object("LoopWarning", {
    code: oneOf("WarningCode", ["requester_unknown", "nobody_reachable", "approver_away"]),
    message: text,
  }),
);

const filledIn = z.record(text, z.union([text, z.number(), z.boolean(), z.array(text)]));

const answers = filledIn.meta({ title: "Answers" }).nullable().optional();

const participant = object("Participant", {
  email: text.nullable(),
  slack_user_id: text.nullable(),
  accept: z.boolean().nullable().describe("Null with no answer."),
  comment: text.nullable(),
  decided_by: text
    .nullable()
    .describe(
      "An email, or a Slack user id where no email is known. Differs from the participant when someone answered in their place.",
    ),
  decided_at: time.nullable(),
  via: via.nullable(),
  delivery,
  choice: text.nullable().optional().describe("If the loop has `choices`: what this person picked."),
  edited_description: text
    .nullable()
    .optional()
    .describe("If the loop is `editable`: the text that this person approved, or null if they changed nothing."),
  answers: answers.describe("If the loop has a `form`: what this person answered."),
});

const requirements = z
  .array(
    object("RequirementProgress", {
      name: text,
      count: z.int(),
      stage: z.int(),
      met: z.boolean(),
      approved_by: z.array(text).describe("Those who fill its places: emails, or else Slack ids."),
    }),
  )
  .optional()
  .describe("If the loop was created with `require`.");

const digested = namedDigest.meta({ title: "NamedDigest" });
const policy = digested.optional().describe("If the loop was created under one.");

const result = object("LoopResult", {
  status: status.exclude(["PENDING"]).meta({ title: "FinalStatus" }),
  message: text,
  outcome,
  results: z.array(participant),
  requirements,
  policy,
  rule: text.optional().describe("If one of the policy's rules matched: its name."),
  automatic: z.literal(true).optional().describe("If it ended at once, with nobody asked. `message` says why."),
  allowed_by: text.optional().describe("If a standing yes allowed it: the id of the loop where that was given."),
  stopped: z.literal(true).optional().describe("If it was rejected because someone stopped its call's session."),
  superseded_by: text.optional().describe("If it was canceled for a new version: that loop's id."),
  metadata: z.unknown().optional().describe("If the loop was created with some."),
  choice: text.nullable().optional().describe("If the loop has `choices`. Null unless accepted."),
  edited_description: text
    .nullable()
    .optional()
    .describe("If the loop is `editable`. Null unless accepted with changes."),
  answers: answers.describe("If the loop has a `form`. Null unless accepted."),
});

const values = filledIn
  .meta({ title: "Values" })
  .optional()
  .describe("If the loop's policy has `fields`: what the requester gave for them.");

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
  warnings: warnings.describe("What the server could tell within half a second. The loop was created all the same."),
});

const summary = object("LoopSummary", {
  loop_id: text,
  loop_name: text,
  status,
  outcome: outcome.nullable(),
  created_by: text.nullable().describe("The name of the key that created it, if it has one."),
  requester: text.nullable(),
  channel: text.nullable(),
  participants: z.array(text),
  created_at: time,
  deadline: time,
  ended_at: time.nullable(),
});

const receipt = text.describe("A JWT, signed with a key from /.well-known/jwks.json.");
const escalation = object("RecordedEscalation", {
  after: z.int(),
  to: z.array(text),
  counting_from: z.literal("stage").optional(),
}).nullable();

const historyEntry = object("HistoryEntry", {
  type: oneOf("HistoryType", ["answered", "withdrew", "passed_on", "noted", "canceled"]),
  at: time,
  by: author,
  accept: z.boolean().optional().describe("For `answered`. A later answer by the same person replaces it."),
  comment: text.nullable().optional().describe("For `answered`."),
  via: via.optional().describe("For `answered`, `withdrew` and `noted`."),
  to: someone.optional().describe("For `passed_on`: who holds the place now."),
  left_group: z.boolean().optional().describe("For `passed_on`: the place moved because `by` had left its user group."),
  text: text.optional().describe("For `noted`."),
  reason: text.nullable().optional().describe("For `canceled`."),
});

// What was asked stands under the names that a create uses. A term that was not set is null.
const record = object("LoopRecord", {
  loop_id: text,
  loop_name: text,
  loop_description: text,
  participants: z
    .array(text)
    .nullable()
    .describe("Emails, or else Slack ids, with user groups expanded. Null for an open review, and with `require`."),
  participant_timeout: z.int().describe("In milliseconds, like every duration here."),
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
  required_approvals: z.int().nullable().describe("Null if everyone had to answer, and with `require`."),
  veto: z.boolean(),
  requester: text.nullable(),
  allow_self_approval: z.boolean(),
  pass_on: z.union([z.boolean(), z.array(text)]).describe("A user group is given by its id."),
  require_reason: z.boolean(),
  remind_every: z.int().nullable(),
  escalation,
  callback_url: text.nullable(),
  metadata: z.unknown().optional(),
  editable: z.union([z.boolean(), z.literal("json")]),
  choices: z.array(text).nullable(),
  form: z.record(text, z.unknown()).meta({ title: "RecordedForm" }).nullable(),
  call: object("RecordedCall", {
    tool: text,
    input: z.unknown().optional().describe("Absent past 50,000 characters. The description shows all of it."),
    agent: text.nullable(),
    session: text.nullable(),
    cwd: text.nullable(),
    kind: z.enum(["command", "edit", "other"]),
    paths: z.array(text),
    read_only: z.boolean(),
    has_hidden: z.boolean(),
  })
    .optional()
    .describe("The tool call as rules saw it, with secrets hidden."),
  values,
  values_text: text.optional().describe("The same under the titles that people saw, a line for each."),
  policy: digested.nullable(),
  supersedes: text
    .nullable()
    .describe("The loop that this one revised, whether it was named or found by `concurrency_key`."),
  concurrency_key: text.nullable(),
  concurrency_order: z.number().nullable(),
  groups: z
    .array(object("RecordedGroup", { id: text, requirement: text.nullable(), members: z.array(text) }))
    .describe(
      "The user groups that people were asked through, as they were at creation. `requirement` is a name from `require`.",
    ),
  rule: text.optional().describe("If one of the policy's rules matched: its name."),
  slack_requester: object("SlackRequester", {
    email: text.nullable(),
    groups: z.array(text).nullable().describe("Each by its id and its `@handle`. Null if no rule read them."),
  })
    .optional()
    .describe("If it was asked for in Slack: what rules see as `requester`."),
  created_by: text.nullable(),
  created_at: time,
  ended_at: time.nullable(),
  redeemed_at: time.nullable().describe("When its approval was spent."),
  decisions: z
    .array(
      signature
        .extend({
          via,
          accept: z.boolean(),
          comment: text.nullable(),
          choice: text.nullable(),
          edited_description: text.nullable(),
          answers: answers.describe("If the loop has a `form`: the values."),
          answers_text: text
            .nullable()
            .optional()
            .describe("The same under the titles that the person saw, a line for each."),
        })
        .meta({ title: "RecordedDecision" }),
    )
    .describe("The answers that stand, oldest first."),
  silent: z.array(text).describe("Whose turn it was when the loop timed out or was canceled. Otherwise empty."),
  history: z.array(historyEntry).describe("Everything that happened, oldest first."),
  result: result.nullable(),
  receipt: receipt
    .optional()
    .describe(
      "Once the loop has ended, on a server that has a key to sign with. A JWT, signed with a key from /.well-known/jwks.json.",
    ),
});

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
    notes: z.array(object("LoopNote", { by: author, at: time, text })).describe("Oldest first."),
    warnings: warnings.describe(
      "Empty once the loop has ended. `nobody_reachable`: those who can be reached are too few to accept it.",
    ),
    channel_delivery: delivery.optional().describe("If the loop has a `channel`: what became of the shared card."),
    callback: delivery
      .extend({ attempts: z.int() })
      .meta({ title: "CallbackDelivery" })
      .optional()
      .describe("If the loop has a `callback_url`."),
  }),
  unanswered: object("Unanswered", { promise_id: text, state: z.literal("pending") }),
  decided: object("Decided", { promise_id: text, state: z.literal("resolved") }),
  result: object("FinishedLoop", { loop_id: text, state: z.literal("resolved"), result }),
  redeemed: object("Redeemed", { loop_id: text, use_id: text, redeemed_at: time }),
  list: object("LoopPage", { loops: z.array(summary), next_cursor: text.nullable() }),
  policies: object("PolicyList", {
    policies: z.array(
      object("PolicySummary", {
        name: text,
        about: text.nullable(),
        fields: z
          .record(text, z.unknown())
          .meta({ title: "PolicyFields" })
          .optional()
          .describe("If it has any: the JSON Schema of a create's `values`."),
      }),
    ),
    notifies_nobody: object("WaysWithoutMessages", {
      gives_links: z.boolean().describe("Whether this key gets review links, for a loop without a policy."),
      automatic_policies: z.array(text).describe("Those with a rule that allows or denies with nobody asked."),
    })
      .optional()
      .describe("If the server has the embedded engine and neither Slack nor email: how a loop can still be decided."),
  }),
  record,
  records: object("RecordPage", {
    records: z.array(record),
    next_cursor: text.nullable(),
    lost: z
      .array(text)
      .optional()
      .describe("The ids of loops on this page that the engine has lost, if there are any."),
  }),
  receipt: object("Receipt", { receipt }),
  health: object("Health", {
    status: z.literal("ok"),
    warnings: z.array(text).optional().describe("What /readyz has found wrong, short of being unready."),
  }),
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
    values,
    state: z.literal("resolved"),
    result,
    receipt: receipt.optional(),
  }),
});

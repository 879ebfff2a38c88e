import { z } from "zod";
import { oneLine } from "../common/text.js";
import { createRequest } from "../loop/request.js";
import { expects, knownFields, textUpTo, wordAmong } from "../loop/validation.js";

const MOST_RULES = 200;

const line = (most: number) =>
  textUpTo(most)
    .transform(oneLine)
    .refine((text) => text !== "", { error: "must not be empty" });

const { participants, require, ...others } = createRequest
  .pick({
    participants: true,
    require: true,
    required_approvals: true,
    veto: true,
    escalation: true,
    allow_self_approval: true,
    pass_on: true,
    confirm: true,
    require_reason: true,
    channel: true,
    thread_ts: true,
    participant_timeout: true,
    remind_every: true,
  })
  .partial().shape;

// Left empty, either would take away the policy's people, and anyone in the channel could decide.
const isGiven = [(value: unknown) => value !== null, { error: "is empty: say who decides, or leave it out" }] as const;

const rule = knownFields({
  name: line(60).describe("Shown on the card, and kept in the result and the receipt."),
  when: textUpTo(2000).describe("A condition in CEL, over values, call, key and requester."),
  // biome-ignore lint/suspicious/noThenProperty: it is the file's word, and never a function.
  then: wordAmong(["allow", "deny"], "allow or deny. To ask people, leave it out and give participants or require")
    .optional()
    .describe("Ends the loop at once, without asking anyone."),
  reason: line(500).optional().describe("Told to whoever asked. A deny needs one."),
  participants: participants.refine(...isGiven).describe("Who decides, in place of the policy's people and count."),
  require: require.refine(...isGiven).describe("Approvals from several groups, in place of the policy's people."),
  ...others,
});

export type WrittenRule = z.output<typeof rule>;

export const rulesSchema = z
  .array(rule, expects("a list of rules, each starting with - name:"))
  .max(MOST_RULES, { error: `must hold at most ${MOST_RULES} rules` })
  .describe("The first rule that matches decides. If none does, the policy's own terms stand.");

const mapping = (what: string) => z.record(z.string(), z.unknown(), expects(what)).optional();

const example = knownFields({
  values: mapping("a value under each field's name").describe("As a create would send them."),
  rule: z
    .string(expects("the name of the rule that must match, or null for none"))
    .nullable()
    .describe("The rule that must match first, or null if none may."),
  key: z.string(expects("a key's name")).optional().describe("The name of the key that asks."),
  requester: knownFields({
    email: z.string(expects("an email address")).optional(),
    groups: z.array(z.string(expects("a user group")), expects("a list of user groups")).optional(),
  })
    .optional()
    .describe("Someone who asks in Slack."),
  call: createRequest.shape.call.describe("A tool call, as a create would send it."),
});

export const examplesSchema = z
  .array(example, expects("a list, in which each has values and a rule"))
  .describe("Requests, each with the rule that must match. They are run whenever the file is read.");

export type Example = z.infer<typeof example>;

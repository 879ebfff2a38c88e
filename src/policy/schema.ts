import { z } from "zod";
import { HOUR } from "../common/duration.js";
import { oneLine } from "../common/text.js";
import { formField } from "../form/schema.js";
import { createRequest } from "../loop/request.js";
import { expects, knownFields, textUpTo } from "../loop/validation.js";
import { givenBy } from "./fields.js";
import { examplesSchema, rulesSchema } from "./rule-schema.js";

export const POLICY_NAME = /^[\p{L}\p{N}][\p{L}\p{M}\p{N}._-]{0,59}$/u;

const callersOwn = Object.fromEntries(givenBy.caller.map((field) => [field, true]));
const createFields = createRequest.omit(callersOwn as Record<(typeof givenBy.caller)[number], true>).partial().shape;

export const policySchema = knownFields({
  about: textUpTo(200).transform(oneLine).optional().describe("What the policy is for, shown to those who choose one."),
  require_requester: z
    .boolean(expects("true or false, without quotes"))
    .optional()
    .describe("A create must name a `requester` whom Slack knows."),
  fields: formField.optional().describe("What the requester fills in, as a flat JSON Schema. A create gives `values`."),
  standing: createRequest.shape.participant_timeout
    .refine((ms) => ms <= 8 * HOUR, { error: "must be at most 8 hours" })
    .optional()
    .describe("Lets an approver allow a tool call, and later ones like it, for this long. Up to 8 hours."),
  ...createFields,
  rules: rulesSchema.optional(),
  examples: examplesSchema.optional(),
});

export const policyNames = z.array(
  z.string(expects("a policy's name")),
  expects("a list of policies' names, such as [prod-deploy]"),
);

export const fileSchema = knownFields({
  policies: z.record(z.string(), policySchema, expects("each policy's name, with its fields indented below it")),
  keys: z
    .record(z.string(), policyNames, expects("each key's name, with a list of its policies"))
    .optional()
    .describe("By an API key's name: the only policies that it may create under."),
});

/** A top-level name that is ignored, as a place for anchors. */
export const EXTENSION = /^x-/;

/** What policies.schema.json holds, for editors. */
export const jsonSchema = () => ({
  title: "Loopgate policies",
  ...z.toJSONSchema(fileSchema, { io: "input", target: "draft-7" }),
  patternProperties: { [EXTENSION.source]: {} },
});

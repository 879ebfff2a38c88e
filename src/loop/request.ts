import { z } from "zod";
import type { Call, KeptCall } from "../call/shape.js";
import { MOST_CHARACTERS } from "../call/shape.js";
import { DAY, parseDuration, SECOND } from "../common/duration.js";
import { isObject } from "../common/json.js";
import { oneLine } from "../common/text.js";
import type { Answers } from "../form/form.js";
import { formField } from "../form/schema.js";
import { isLoopId } from "./ids.js";
import { parseChannel, parseName } from "./names.js";
import { LONGEST_IN_TERMS } from "./text.js";
import { expects, knownFields, readAs, textUpTo, wordAmong } from "./validation.js";

export const LIMITS = {
  name: 200,
  description: MOST_CHARACTERS,
  editable: LONGEST_IN_TERMS,
  comment: 3000,
  people: 200,
  requirements: 10,
  requirementName: 60,
  choices: 10,
  choice: 75,
  links: 10,
  label: 200,
  subject: 255,
  metadataBytes: 16 * 1024,
  reminders: 10,
  notes: 50,
  shortestWait: SECOND,
  longestWait: 366 * DAY,
} as const;

/** One spelling of a digest, so that two can be compared. Only `sha256:` is known not to depend on case. */
export function parseDigest(text: string): string | undefined {
  const digest = text.trim();
  if (digest.length > LIMITS.subject || !/^[!-~]+$/.test(digest) || /^sha256:$/i.test(digest)) return undefined;
  return /^sha256:/i.test(digest) ? digest.toLowerCase() : digest;
}

const DURATION = 'milliseconds, or text such as "15m" or "2 days", from 1 second to 366 days';
const duration = z
  .union([z.number(), z.string()], expects(DURATION))
  .transform((value) =>
    Math.round(typeof value === "string" && !/^\s*\d+\s*$/.test(value) ? (parseDuration(value) ?? 0) : Number(value)),
  )
  .refine((ms) => ms >= LIMITS.shortestWait && ms <= LIMITS.longestWait, { error: `must be ${DURATION}` });

const filled = (most: number, remedy?: string) =>
  textUpTo(most, remedy).refine((text) => text.trim() !== "", { error: "must not be empty" });
const flag = z.boolean(expects("true or false, without quotes"));

const person = readAs("an email or a Slack user id", (text) => {
  const name = parseName(text);
  return name?.kind === "group" ? undefined : name;
});

const people = z
  .array(z.unknown(), expects("a list of emails, Slack user ids or user groups"))
  .max(LIMITS.people, { error: `must name at most ${LIMITS.people} people`, abort: true })
  .pipe(z.array(readAs("an email, a Slack user id (U…) or a user group (S… or @handle)", parseName)))
  .meta({ items: { type: "string" } });

const webUrl = readAs("an http or https URL of up to 2,000 characters", (text) => {
  const url = text.length <= 2000 ? URL.parse(text.trim()) : null;
  return url && /^https?:$/.test(url.protocol) ? url.href : undefined;
});

const choices = z
  .array(filled(LIMITS.choice).transform(oneLine), expects("a list of texts"))
  .min(1, { error: "must hold at least one option" })
  .max(LIMITS.choices, { error: `must hold at most ${LIMITS.choices} options` })
  .refine((list) => new Set(list.map((choice) => choice.toLowerCase())).size === list.length, {
    error: "must not repeat an option",
  });

const links = z
  .array(
    knownFields({ label: filled(LIMITS.label).transform(oneLine), url: webUrl }),
    expects("a list of { label, url }"),
  )
  .max(LIMITS.links, { error: `must hold at most ${LIMITS.links} links` });

const subject = knownFields({
  name: filled(LIMITS.subject).transform((name) => name.trim()),
  digest: readAs(
    `up to ${LIMITS.subject} ASCII characters without spaces, such as sha256:… or a commit id`,
    parseDigest,
  ),
});

const upTo = (most: number) =>
  z
    .int(expects(`a whole number from 1 to ${most}`))
    .min(1)
    .max(most);
const escalation = knownFields({ after: duration, to: people });
const requirementEscalation = knownFields({
  ...escalation.shape,
  counting_from: wordAmong(["creation", "stage"], "creation or stage")
    .nullish()
    .describe("With stage, after starts when its stage is first asked. Default: creation."),
}).meta({ title: "RequirementEscalation" });

const requirement = knownFields({
  name: filled(LIMITS.requirementName).transform(oneLine).describe("Shown on the card, such as Security."),
  from: people
    .refine((names) => names.length > 0, { error: "must name at least one person" })
    .describe("Who may approve for it."),
  count: upTo(LIMITS.people).nullish().describe("How many of them must. Default: 1."),
  stage: upTo(1000).nullish().describe("Its people are asked once all lower stages are met. Default: 1."),
  escalation: requirementEscalation.nullish().describe("After this long, backups may fill its places."),
});

const requirements = z
  .array(requirement, expects("a list of { name, from, count, stage, escalation }"))
  .min(1, { error: "must hold at least one requirement" })
  .max(LIMITS.requirements, { error: `must hold at most ${LIMITS.requirements} requirements` })
  .refine((list) => new Set(list.map(({ name }) => name.toLowerCase())).size === list.length, {
    error: "must not repeat a name",
  });

const metadata = z.unknown().refine((value) => Buffer.byteLength(JSON.stringify(value) ?? "") <= LIMITS.metadataBytes, {
  error: "is too large: the limit is 16 KB of JSON",
});

const PATH_LIMIT = 4096;
const call = knownFields({
  tool: filled(255).describe("The tool's name."),
  input: z
    .unknown()
    .refine((input) => input !== undefined && input !== null, { error: "is required: send the tool's arguments" })
    .describe("Its arguments, by name."),
  agent: filled(LIMITS.name).nullish().describe("Who asks, such as Claude Code."),
  session: textUpTo(255).nullish().describe("Names one run of the agent."),
  cwd: textUpTo(PATH_LIMIT).nullish().describe("The folder that the agent works in."),
  context: z
    .unknown()
    .refine(isObject, expects("an object"))
    .meta({ type: "object" })
    .nullish()
    .describe("What else the approver should know."),
  paths: z
    .array(textUpTo(PATH_LIMIT), expects("a list of paths"))
    .max(1000, { error: "must hold at most 1,000 paths" })
    .nullish()
    .describe("Where the paths that it names really lead. They can only make a call stricter."),
  overwrites: knownFields({ lines: z.int(expects("a whole number")).min(0) })
    .nullish()
    .describe("The file that it writes is already there, with this many lines."),
  hidden: z
    .int(expects("a whole number"))
    .min(0)
    .nullish()
    .describe("Set by Loopgate's own callers, which hide secrets first: how many they hid."),
})
  .meta({ title: "ToolCall" })
  .transform((sent) => Object.fromEntries(Object.entries(sent).filter(([, one]) => one !== null)) as unknown as Call);

const SUMMARIZE =
  "Send a summary, with the whole as `subject` and a link to it in `links` (with loopgate ask: --subject-file and --link)";

// Optional fields take null too, which is how many JSON libraries write "not set".
export const createRequest = knownFields({
  loop_name: filled(LIMITS.name)
    .transform((name) => name.trim())
    .describe("What is being asked, as the card's title."),
  loop_description: filled(LIMITS.description, SUMMARIZE).describe("The text to review."),
  participants: people.nullish().describe("Who decides. Required unless `require`, `policy` or `channel` is set."),
  participant_timeout: duration.describe(`How long people have to answer: ${DURATION}.`),
  format: z
    .enum(["text", "markdown", "code", "diff"], expects('"text", "markdown", "code" or "diff"'))
    .nullish()
    .describe("How the description is drawn. By default it is shown exactly as sent."),
  links: links.nullish().describe("Where to read more. Each is shown with its real host."),
  subject: subject
    .nullish()
    .describe("The exact thing approved, such as a file and `sha256:…`, or a commit and its id."),
  confirm: flag.nullish().describe("Every one-click approval in Slack asks once more."),
  channel: readAs("a channel id or #name", parseChannel)
    .nullish()
    .describe("Post one shared card here instead of DMs. With no participants, any full member may decide."),
  thread_ts: readAs('a Slack message\'s ts in quotes, such as "1700000000.000100"', (text) =>
    /^\d{1,12}\.\d{1,6}$/.exec(text.trim())?.at(0),
  )
    .nullish()
    .describe("Post the card in this thread of `channel`."),
  require: requirements
    .nullish()
    .describe(
      "Approvals from several groups, in place of `participants` and `required_approvals`. One person fills one place.",
    ),
  required_approvals: upTo(LIMITS.people)
    .nullish()
    .describe("Accept as soon as this many have. Default: everyone, or 1 for an open review."),
  veto: flag
    .nullish()
    .describe("The first rejection ends the loop. Default: true if `required_approvals` or `require` is given."),
  requester: person.nullish().describe("Who asked. They hear the outcome, may cancel, and may not decide."),
  allow_self_approval: flag.nullish().describe("Let the requester decide too."),
  pass_on: z
    .union([z.boolean(), people], expects("true, false, or a list of emails, Slack user ids or user groups"))
    .nullish()
    .describe("An approver may give their place to a colleague: any full member, or one of these people and groups."),
  require_reason: flag.nullish().describe("A rejection needs a comment."),
  remind_every: duration.nullish().describe(`Nudge those who have not answered, at most ${LIMITS.reminders} times.`),
  escalation: escalation
    .nullish()
    .describe("After this long, backups may answer in place of those who have not, one vote each."),
  callback_url: webUrl.nullish().describe("Receives a signed webhook when the loop ends."),
  supersedes: readAs("the id of a loop", (text) => (isLoopId(text.trim()) ? text.trim() : undefined))
    .nullish()
    .describe("An earlier loop of yours, which this one revises. It is canceled if it is still open."),
  concurrency_key: filled(255).nullish().describe("Supersedes your open loop with the same key."),
  concurrency_order: z
    .union(
      [
        z.int().min(0),
        z
          .string()
          .trim()
          .regex(/^\d{1,15}$/, expects("a whole number"))
          .transform(Number),
      ],
      expects("a whole number"),
    )
    .nullish()
    .describe("Such as a build's number. Gets 409 if a loop with this `concurrency_key` has a higher one."),
  metadata: metadata.optional().describe("Up to 16 KB of JSON, handed back in the result."),
  editable: z
    .union([z.boolean(), z.literal("json")], expects('true, false or "json"'))
    .nullish()
    .describe(
      'The approver may correct the text, and with "json" only into a JSON object. For loops that need one approval.',
    ),
  choices: choices.nullish().describe("The approver picks one of these. For loops that need one approval."),
  form: formField
    .nullish()
    .describe("Questions for the approver, as a flat JSON Schema. For loops that need one approval."),
  call: call
    .nullish()
    .describe("A tool call, whose card the server draws with secrets hidden. No route without a key returns it."),
  // Checked against the policy's fields, in `applyPolicy`.
  values: z
    .unknown()
    .transform((values) => values as Answers)
    .meta({ type: "object" })
    .nullish()
    .describe("For the `fields` of the `policy`. No route without a key returns them."),
});

/** The two fields of a create that are read before a policy is applied to the rest. */
export const policyFields = z.object({
  policy: filled(LIMITS.name)
    .nullish()
    .describe("The name of one of the server's policies, which then says who decides."),
  defaults: knownFields(createRequest.pick({ participant_timeout: true, format: true }).partial().shape)
    .nullish()
    .describe("With `policy`: values for these fields, used only where the policy sets none."),
});

/** A create as it is sent. Its policy may supply a field that is otherwise required. */
export const createBody = createRequest.extend({
  loop_name: createRequest.shape.loop_name
    .optional()
    .describe("The card's title. Required unless `values` or `call` is set."),
  loop_description: createRequest.shape.loop_description
    .optional()
    .describe("The text to review. Required unless `values` or `call` is set."),
  participant_timeout: duration.optional().describe(`Required unless a policy sets it: ${DURATION}.`),
  ...policyFields.shape,
});

const note = textUpTo(LIMITS.comment).transform((text) => text.trim() || null);

export const decisionRequest = knownFields({
  accept: flag.describe("Only an explicit true approves."),
  comment: note.nullish().describe("A note for the requester."),
  choice: z.string(expects("one of the loop's choices")).nullish().describe("One of the loop's `choices`."),
  edited_description: filled(LIMITS.editable).nullish().describe("The corrected text of an `editable` loop."),
  // A zod record would drop a property named __proto__.
  answers: z
    .unknown()
    .refine(isObject, expects("an object, with an answer under each property's name"))
    .meta({ type: "object" })
    .nullish()
    .describe("To the loop's `form`. Needed to approve."),
});

export const passRequest = knownFields({ to: person.describe("The colleague's email or Slack user id.") });

export const noteRequest = knownFields({
  text: filled(LIMITS.comment)
    .transform((text) => text.trim())
    .describe("Shown on every card and on the review page."),
});

export const cancelRequest = knownFields({ reason: note.nullish().describe("Shown on the cards and in the result.") });

export const listRequest = knownFields({
  status: readAs("PENDING, ACCEPTED, REJECTED, TIMED_OUT or CANCELED", (text) => {
    const typed = text.trim().toUpperCase().replace(/[ -]/, "_").replace("CANCELLED", "CANCELED");
    return (["PENDING", "ACCEPTED", "REJECTED", "TIMED_OUT", "CANCELED"] as const).find((status) => status === typed);
  })
    .optional()
    .describe("PENDING, ACCEPTED or REJECTED, in any case. TIMED_OUT and CANCELED each give a part of REJECTED."),
  participant: person.optional().describe("An email or a Slack user id."),
  waiting_for: person.optional().describe("An email or a Slack user id. Only the loops in which it is their turn now."),
  limit: z.coerce.number(expects("a whole number from 1 to 200")).int().min(1).max(200).default(50),
  cursor: readAs("the next_cursor of an earlier page", (text) => /^[\w-]{31}$/.exec(text)?.at(0))
    .optional()
    .describe("The `next_cursor` of the page before."),
});

export type CreateRequest = z.output<typeof createRequest> & {
  /** The caller gave no `loop_name`, so it is the policy's. */
  isUntitled?: boolean;
  /** Takes the place of `call`, once that has been read. */
  keptCall?: KeptCall;
};

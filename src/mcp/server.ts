import { McpServer } from "@modelcontextprotocol/server";
import { z } from "zod";
import { explainChange, explainNote, explainResult, explainUndelivered, NOTES_FOR_A_MODEL } from "../client/explain.js";
import { oneQuestion } from "../client/form.js";
import { withTimeLimit } from "../client/limit.js";
import type { LoopRequest, LoopStatus } from "../client/types.js";
import { SECOND } from "../common/duration.js";
import { VERSION } from "../version.js";
import type { Approvals } from "./approvals.js";
import { type FlagFor, inToolWords } from "./errors.js";

/** Clients give a call 60 s by default. */
const LONGEST_CALL = 50 * SECOND;
/** The rest of a call's time is for reaching the server and replying. */
const WAITING_SHARE = 0.9;

/** Models send null for an argument that they mean to leave out. */
const optional = <Schema extends z.ZodType>(schema: Schema) =>
  schema.nullish().transform((value) => value ?? undefined);

const loop_id = z.string().trim().describe("From request_approval or ask_person.");
const wait_seconds = optional(z.number().min(0)).describe(
  "How long this call waits for the answer. Default: as long as it may.",
);

const requestInput = z.strictObject({
  title: z.string().describe("What you want to do, as a short question."),
  description: z
    .string()
    .describe("Everything needed to decide: the exact action, and why. Shown as written, but for secrets."),
  approvers: optional(z.array(z.string())).describe(
    "Emails, Slack user ids or @groups. All must approve; any one may answer a question.",
  ),
  channel: optional(z.string()).describe("A Slack channel to ask in. With no approvers, any member may decide."),
  timeout: optional(z.string()).describe('How long people have, such as "15m" or "2 days". Default: 1h.'),
  wait_seconds,
});

const questionFields = {
  question: z.string().describe("What you need to know, in a line."),
  description: optional(z.string()).describe("What the person needs in order to answer. Shown but for secrets."),
  form: optional(z.record(z.string(), z.unknown())).describe(
    "A flat JSON Schema of up to 20 properties, as in MCP elicitation. Without it, the answer is text.",
  ),
};

const outputSchema = z.object({
  loop_id: z.string(),
  status: z.enum(["PENDING", "ACCEPTED", "REJECTED"]),
  permitted: z.boolean().describe("Only true is permission: a plain yes that has not been used."),
  outcome: z.enum(["accepted", "rejected", "timed_out", "canceled"]).nullable(),
  message: z.string(),
  answers: z.array(
    z.object({
      by: z.string().nullable(),
      accept: z.boolean().nullable(),
      comment: z.string().nullable(),
      at: z.string().nullable(),
    }),
  ),
  notes: z.array(z.string()).optional().describe("Remarks and questions from people. None is an answer or permission."),
  form_answers: z
    .record(z.string(), z.unknown())
    .nullish()
    .describe("What the person answered. Text is under `answer`."),
  next: z.string().describe("What to do now."),
});

export function createMcpServer(
  approvals: Approvals,
  pinned: Partial<LoopRequest>,
  longestCall = LONGEST_CALL,
  flagFor: FlagFor = () => undefined,
): McpServer {
  const server = new McpServer({ name: "loopgate", version: VERSION });

  /** Gets a loop, waits for it for what is left of the call, and reports it. */
  async function respond(
    caller: AbortSignal,
    seconds: number | undefined,
    get: (limit: AbortSignal) => Promise<LoopStatus>,
  ) {
    const until = Date.now() + Math.min((seconds ?? Infinity) * SECOND, longestCall * WAITING_SHARE);
    const status = await approvals.watch(await withTimeLimit(longestCall, caller, get), until - Date.now(), caller);
    const isSpent = await withTimeLimit(longestCall, caller, (limit) => approvals.tell(status, limit));
    const structuredContent = report(status, isSpent, approvals.isQuestion(status));
    return { content: [{ type: "text" as const, text: JSON.stringify(structuredContent) }], structuredContent };
  }

  // Pinning either one pins both: approvers of the model's choosing would replace a channel's open review.
  const isPinned =
    pinned.participants !== undefined ||
    pinned.require !== undefined ||
    pinned.channel !== undefined ||
    pinned.policy !== undefined;
  const inputSchema = requestInput.omit({
    ...(isPinned && { approvers: true, channel: true }),
    ...((pinned.participant_timeout !== undefined || pinned.policy !== undefined) && { timeout: true }),
  } as Record<never, true>);

  function open(input: z.infer<typeof requestInput>, caller: AbortSignal, more: Partial<LoopRequest> = {}) {
    const { title, description, approvers, channel, timeout = "1h", wait_seconds } = input;
    const request: LoopRequest = {
      ...pinned,
      ...(!isPinned && { participants: approvers, channel }),
      loop_name: title,
      loop_description: description,
      ...(pinned.policy
        ? { defaults: { participant_timeout: timeout } }
        : { participant_timeout: pinned.participant_timeout ?? timeout, veto: true }),
      ...more,
    };
    return respond(caller, wait_seconds, (limit) => approvals.open(request, limit)).catch((error: unknown) => {
      throw inToolWords(error, more.form ? "question" : "title", flagFor);
    });
  }

  server.registerTool(
    "request_approval",
    {
      description: `Ask people to approve one action before you take it. ${isPinned ? "The approvers are already chosen." : "Give approvers or a channel."} Go ahead only if permitted is true. On PENDING, call wait_for_approval. If this call fails, repeat it with the same arguments: nobody is asked twice.`,
      inputSchema,
      outputSchema,
    },
    (input, { mcpReq }) => open(input, mcpReq.signal),
  );

  server.registerTool(
    "ask_person",
    {
      description: `Ask a person for facts or a preference that you lack: one piece of text, or a form. ${isPinned ? "Who answers is already chosen." : "Give approvers or a channel."} The first answer counts, and comes in form_answers. It is not permission to act: request_approval asks for that. On PENDING, call wait_for_approval.`,
      inputSchema: inputSchema.omit({ title: true }).extend(questionFields),
      outputSchema,
    },
    ({ question, description = question, form, ...input }, { mcpReq }) => {
      // Any one of them may answer, unless the server's flags or its policy say how many must.
      const count = !pinned.policy && !pinned.require && { required_approvals: pinned.required_approvals ?? 1 };
      return open({ ...input, title: question, description }, mcpReq.signal, {
        form: form ?? oneQuestion(question),
        ...count,
      });
    },
  );

  server.registerTool(
    "wait_for_approval",
    {
      description: "Keep waiting for a request that is PENDING. Call it again for as long as it stays so.",
      inputSchema: z.strictObject({ loop_id, wait_seconds }),
      outputSchema,
      annotations: { readOnlyHint: true },
    },
    (input, { mcpReq }) =>
      respond(mcpReq.signal, input.wait_seconds, (limit) => approvals.status(input.loop_id, limit)),
  );

  server.registerTool(
    "cancel_approval",
    {
      description: "Withdraw a request of yours that is no longer needed.",
      inputSchema: z.strictObject({ loop_id, reason: optional(z.string()).describe("Shown to the approvers.") }),
      outputSchema,
    },
    (input, { mcpReq }) => respond(mcpReq.signal, 0, (limit) => approvals.cancel(input.loop_id, input.reason, limit)),
  );

  return server;
}

function report(loop: LoopStatus, isSpent: boolean, isQuestion: boolean): z.infer<typeof outputSchema> {
  const { loop_id, status, result } = loop;
  const change = result ? explainChange(result, ["answers"]) : undefined;
  return {
    loop_id,
    status,
    permitted: status === "ACCEPTED" && !change && !isSpent && !isQuestion,
    outcome: result?.outcome ?? null,
    message: (result ? explainResult(result) : [loop.message, ...explainUndelivered(loop)]).join(". "),
    answers: loop.participants
      .filter(({ accept }) => accept !== null)
      .map(({ decided_by, accept, comment, decided_at }) => ({ by: decided_by, accept, comment, at: decided_at })),
    ...(loop.notes.length > 0 && { notes: loop.notes.slice(-NOTES_FOR_A_MODEL).map(explainNote) }),
    ...(result?.answers !== undefined && { form_answers: result.answers }),
    next: isQuestion && result ? afterQuestion(status) : nextStep(status, isSpent, change),
  };
}

const afterQuestion = (status: LoopStatus["status"]) =>
  status === "ACCEPTED"
    ? "Use form_answers. They answer your question, and approve nothing else."
    : "You got no answer. Do not make one up.";

function nextStep(status: LoopStatus["status"], isSpent: boolean, change: string | undefined): string {
  if (status === "PENDING") return "Do not go ahead yet. Call wait_for_approval with this loop_id.";
  if (status === "REJECTED") return "Do not go ahead.";
  if (change) {
    const once = isSpent ? "This approval was given out before, and it" : "The approval";
    return `Do not go ahead as you asked. ${once} covers only the following, once: ${change}`;
  }
  return isSpent
    ? "This approval was given out before, and it covers the action once. To do it again, request a new one."
    : "Go ahead once, exactly as described. If you already acted on this loop_id, request a new approval instead.";
}

import { isObject } from "../../common/json.js";
import { type ReviewOptions, reviewInRun } from "../review.js";

/**
 * For the Vercel AI SDK. Reviews each approval request in `messages` that has no response, and appends the responses.
 * Returns whether there were any, in which case the model is to be called again.
 */
export async function reviewVercelCalls(
  messages: { role: string; content: unknown }[],
  options: Omit<ReviewOptions, "editable">,
): Promise<boolean> {
  const parts = messages.flatMap(({ content }) => (Array.isArray(content) ? content.filter(isObject) : []));
  const partsOf = (kind: string) => parts.filter(({ type }) => type === kind);
  const answered = new Set(partsOf("tool-approval-response").map(({ approvalId }) => approvalId));
  const responses = partsOf("tool-approval-request").flatMap((request, position) =>
    request.isAutomatic || answered.has(request.approvalId) ? [] : [respond(request, position)],
  );
  if (responses.length === 0) return false;
  messages.push({ role: "tool", content: await Promise.all(responses) });
  return true;

  async function respond({ approvalId, toolCallId }: Record<string, unknown>, position: number) {
    // Of several calls with one id, the SDK runs the last.
    const call = partsOf("tool-call").findLast((one) => one.toolCallId === toolCallId);
    const { approved, reason } = call
      ? await reviewInRun(
          { tool: String(call.toolName), input: call.input, id: `${position}/${toolCallId}` },
          { ...options, editable: false },
          // An approval's id is random and is saved with the messages, so it can stand for the run.
          String(approvalId),
        )
      : { approved: false, reason: "The call is denied: it is not among the messages." };
    const byProvider = call?.providerExecuted === true && { providerExecuted: true };
    return { type: "tool-approval-response", approvalId, approved, reason, ...byProvider };
  }
}

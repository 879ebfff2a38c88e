import { type ReviewOptions, reviewToolCall } from "../review.js";

type Input = Record<string, unknown>;

export type ClaudeCanUseTool = (
  tool: string,
  input: Input,
  call: { signal: AbortSignal; toolUseID?: string },
) => Promise<{ behavior: "allow"; updatedInput: Input } | { behavior: "deny"; message: string }>;

/** For the Claude Agent SDK. Returns a `canUseTool` that reviews each call which the SDK asks about. */
export function reviewClaudeCalls(options: Omit<ReviewOptions, "signal">): ClaudeCanUseTool {
  return async (tool, input, { signal, toolUseID: id }) => {
    const review = await reviewToolCall({ tool, input, id }, { agent: "Claude", ...options, signal });
    return review.approved
      ? { behavior: "allow", updatedInput: review.input as Input }
      : { behavior: "deny", message: review.reason };
  };
}

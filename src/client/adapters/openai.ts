import { inexactNumberIn } from "../../common/json.js";
import { type ReviewOptions, reviewToolCall } from "../review.js";

export interface OpenAIApprovalItem {
  readonly name?: string | undefined;
  readonly arguments?: string | undefined;
  readonly rawItem: object;
}

/** The part of the SDK's `RunState` that is used. */
export interface OpenAIRunState<Item> {
  readonly history: readonly unknown[];
  getInterruptions(): Item[];
  approve(item: Item): void;
  reject(item: Item, options: { message: string }): void;
}

/**
 * For OpenAI Agents. Reviews each interruption of a run, and approves or rejects it in `state`. Returns whether there
 * were any, in which case the run is to be resumed.
 */
export async function reviewOpenAICalls<Item extends OpenAIApprovalItem>(
  state: OpenAIRunState<Item>,
  options: Omit<ReviewOptions, "editable">,
): Promise<boolean> {
  const items = state.getInterruptions();
  const position = state.history.length;
  const reviews = items.map(async (item) => {
    const { callId, id, status, ...raw } = item.rawItem as Record<string, unknown>;
    const callName = callId ?? id;
    const call = {
      tool: item.name ?? String(raw.type),
      // A shell, patch or computer call has no `arguments`, and a hosted call also names its server.
      input: raw.type === "function_call" ? argumentsIn(item.arguments) : raw,
      id: callName ? `${position}/${callName}` : undefined,
    };
    return { item, review: await reviewToolCall(call, { ...options, editable: false }) };
  });
  for (const { item, review } of await Promise.all(reviews)) {
    if (review.approved) state.approve(item);
    else state.reject(item, { message: review.reason });
  }
  return items.length > 0;
}

/** Text that parsing would refuse or change is shown as it is. */
function argumentsIn(text = ""): unknown {
  try {
    const input: unknown = JSON.parse(text);
    return inexactNumberIn(text) ? text : input;
  } catch {
    return text;
  }
}

import { isObject } from "../../common/json.js";
import { type ReviewOptions, reviewInRun } from "../review.js";

export interface LangChainInterrupt {
  id?: string | undefined;
  value?: unknown;
}

/**
 * For LangChain's `humanInTheLoopMiddleware`, in either `interruptMode`. Reviews the tool calls in these interrupts, and
 * returns the `resume` of a `Command`. Other interrupts are left unanswered, and it throws if there are only those.
 */
export async function reviewLangChainCalls(
  interrupts: readonly LangChainInterrupt[],
  options: ReviewOptions,
): Promise<Record<string, unknown>> {
  const answers = interrupts.map(async ({ id, value }) => {
    if (!id || !isObject(value)) return [];
    if (value.type === "tool_approval") {
      return [[id, await decide(value, [id, value.tool_call_id], "edited_action", options)]];
    }
    const { actionRequests, reviewConfigs } = value;
    if (!Array.isArray(actionRequests) || !Array.isArray(reviewConfigs)) return [];
    const decisions = actionRequests.map((action, at) => {
      const editable = options.editable && reviewConfigs[at]?.allowedDecisions?.includes("edit");
      return decide(action, [id, at], "editedAction", { ...options, editable });
    });
    return [[id, { decisions: await Promise.all(decisions) }]];
  });
  const entries = (await Promise.all(answers)).flat();
  // An empty resume would bring the same interrupts back, for ever.
  if (entries.length === 0) throw new Error("None of these interrupts is a tool call from humanInTheLoopMiddleware.");
  return Object.fromEntries(entries);
}

async function decide(
  { name, args }: Record<string, unknown>,
  [interrupt, call]: [string, unknown],
  editField: string,
  options: ReviewOptions,
) {
  // An interrupt's id comes from its checkpoint's, so it differs between runs and survives a restart.
  const review = await reviewInRun({ tool: String(name), input: args, id: `${interrupt}/${call}` }, options, interrupt);
  if (!review.approved) return { type: "reject", message: review.reason };
  return review.edited ? { type: "edit", [editField]: { name, args: review.input } } : { type: "approve" };
}

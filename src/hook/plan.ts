import { describeToolCall } from "../call/card.js";
import { hiddenNotice, hideSecrets } from "../call/secrets.js";
import type { Call } from "../call/shape.js";
import { isObject } from "../common/json.js";
import { oneLine, shorten } from "../common/text.js";
import type { Review } from "./host.js";

/** Claude Code's `ExitPlanMode`. A plan is prose, so unlike other arguments it is drawn as Markdown. */
export function reviewPlan(call: Call): Review {
  const input = isObject(call.input) ? call.input : {};
  // Without its input sent back, Claude Code ignores the yes and asks at the terminal.
  const inputAfter = () => input;
  const { plan, ...rest } = input;
  if (typeof plan !== "string" || plan.trim() === "") return { ...describeToolCall(call), inputAfter };

  const { text, count } = hideSecrets(plan.trim());
  const [firstLine = ""] = text.split("\n", 1);
  const details = describeToolCall({ ...call, input: rest }).description;
  return {
    title: shorten(`Approve ${call.agent}'s plan: ${oneLine(firstLine.replace(/^#+ /, ""))}`, 150),
    // The plan comes last, where it can neither stand in for our own labels nor swallow them in an open fence.
    description: [...(count > 0 ? [hiddenNotice(count)] : []), details, "**Plan**", text].join("\n\n"),
    format: "markdown",
    inputAfter,
  };
}

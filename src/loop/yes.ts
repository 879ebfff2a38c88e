import type { LoopResult } from "./api-types.js";
import { isReject } from "./choices.js";

// `ACCEPTED` says only that a loop was answered. An edit, the choice "Not now" and a form filled in with "No" all
// accept it. Every gate asks here whether it may go ahead.

/** What an approver can give besides a yes. */
export type Extra = "edit" | "choice" | "answers";

/** How a loop ended, as a result or a receipt tells it. */
export interface Told {
  status: string;
  outcome: string;
  edited: boolean;
  choice: string | undefined;
  hasAnswers: boolean;
}

/** What keeps this from permitting exactly what was asked, given the extras that the gate allows for. Empty for a yes. */
export function objectionsTo(told: Told, allowed: readonly Extra[]): (Extra | "no")[] {
  // Releases recorded a choice named Reject as an approval.
  if (told.status !== "ACCEPTED" || told.outcome !== "accepted" || isReject(told.choice)) return ["no"];
  const given = { edit: told.edited, choice: told.choice !== undefined, answers: told.hasAnswers };
  return (["edit", "choice", "answers"] as const).filter((extra) => given[extra] && !allowed.includes(extra));
}

export const toldBy = ({ status, outcome, edited_description, choice, answers }: LoopResult): Told => ({
  status,
  outcome,
  edited: typeof edited_description === "string",
  choice: choice ?? undefined,
  hasAnswers: Boolean(answers),
});

import { whyNotJsonObject } from "../common/json.js";
import { oneLine } from "../common/text.js";
import { checkAnswers } from "../form/check.js";
import { canonicalAnswers } from "../form/form.js";
import { type Approver, answerOf } from "../loop/approvers.js";
import { invalid, invalidField, LoopError } from "../loop/errors.js";
import { type Answer, isAnswer, type Spec, type Via } from "../loop/loop.js";
import type { Decision } from "../loop/request.js";
import { admit } from "../loop/voting.js";
import type { Ledger } from "../workflow/ledger.js";

export interface Vote {
  /** Where it is stored. */
  seat: number;
  answer: Answer;
  /** The same answer had been recorded before. */
  repeated: boolean;
}

/** Records one person's answer, if the loop can take it at the moment it is stored. */
export async function castVote(
  ledger: Ledger,
  spec: Spec,
  approver: Approver,
  decision: Decision,
  via: Via,
): Promise<Vote> {
  const offered = answerFor(spec, approver, decision, via);
  const checked = spec.form && offered.accept ? checkAnswers(spec.form, decision.answers ?? undefined) : undefined;
  const faults = checked?.issues ?? [];
  if (checked && decision.answers) offered.answers = checked.answers;
  let answer = offered;
  let repeated = false;
  const stored = await ledger.seats.append(spec, (loop) => {
    const earlier = answerOf(loop.seats, approver);
    if (earlier && (differs(offered, earlier) || (offered.answers && faults.length > 0))) throw alreadyDecided(earlier);
    repeated = earlier !== undefined;
    answer = earlier ?? { ...offered, ...admit(loop, approver, offered.accept, Date.now()) };
    // Checked last, so that a late answer hears that it is late rather than incomplete.
    const missing = !earlier && (faults.length > 0 ? invalid(faults) : missingPartOf(spec, offered));
    if (missing) throw missing;
    return earlier ? undefined : answer;
  });
  return { seat: stored.findIndex((seat) => isAnswer(seat) && seat.voter === approver.id), answer, repeated };
}

function answerFor(spec: Spec, approver: Approver, decision: Decision, via: Via): Answer {
  const { accept, comment = null, choice, edited_description: edited } = decision;
  const answer: Answer = { voter: approver.id, by: approver.person, accept, comment, at: Date.now(), via };
  if (edited && !spec.editable) throw invalidField("edited_description", "cannot be sent: this loop is not editable");
  if (choice && !spec.choices) throw invalidField("choice", "cannot be sent: this loop has no choices");
  if (decision.answers && !spec.form) throw invalidField("answers", "cannot be sent: this loop has no form");
  if (!accept) return answer;
  if (edited && edited !== spec.description) answer.edited = edited;
  if (choice && spec.choices) {
    answer.choice = spec.choices.find((option) => option.toLowerCase() === oneLine(choice).toLowerCase());
    if (!answer.choice) throw invalidField("choice", `must be one of: ${spec.choices.join(", ")}`);
  }
  return answer;
}

function missingPartOf(spec: Spec, answer: Answer): LoopError | undefined {
  const lacking = (code: "reason_required" | "choice_required", field: string, message: string) =>
    new LoopError(code, message, [{ field, message }]);
  if (!answer.accept && spec.requireReason && !answer.comment) {
    return lacking("reason_required", "comment", "This request needs a reason to be rejected: add a comment.");
  }
  const notJson = spec.editsJson && answer.edited !== undefined && whyNotJsonObject(answer.edited);
  if (notJson) {
    const message = `The edited text ${notJson}.`;
    return new LoopError("invalid_request", message, [{ field: "edited_description", message }]);
  }
  if (answer.accept && spec.choices && !answer.choice) {
    return lacking("choice_required", "choice", `Approving needs a choice: one of ${spec.choices.join(", ")}.`);
  }
  return undefined;
}

/** A repeat is acknowledged only if the record holds what it says. Leaving out a comment, a choice or the answers says nothing new. */
const differs = (offered: Answer, held: Answer) =>
  offered.accept !== held.accept ||
  offered.edited !== held.edited ||
  (offered.choice !== undefined && offered.choice !== held.choice) ||
  (offered.answers !== undefined && canonicalAnswers(offered.answers) !== canonicalAnswers(held.answers ?? {})) ||
  (offered.comment !== null && offered.comment !== held.comment);

const alreadyDecided = ({ accept }: Answer) =>
  new LoopError(
    "already_decided",
    `You already ${accept ? "approved" : "rejected"} this, and the first decision stands.`,
  );

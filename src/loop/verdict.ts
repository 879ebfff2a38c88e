import { whyNotJsonObject } from "../common/json.js";
import { oneLine } from "../common/text.js";
import { checkAnswers } from "../form/check.js";
import { canonicalAnswers } from "../form/form.js";
import { approvingChoices, isReject } from "./choices.js";
import type { Verdict } from "./entries.js";
import { invalid, invalidField, LoopError } from "./errors.js";
import { decisionRequest } from "./request.js";
import type { Terms } from "./terms.js";
import { validate } from "./validation.js";

// Whether what a person says fits what the loop asked. Who they are plays no part here.

export interface Offer {
  verdict: Verdict;
  /** What is wrong or missing in it. This is held back, so that a late answer hears that it is late, not incomplete. */
  fault?: LoopError;
}

/** Reads a decision as it was sent. Throws if it has a part that this loop could never take. */
export function readOffer(terms: Terms, input: unknown): Offer {
  const sent = validate(decisionRequest, input);
  const { comment = null, choice, edited_description: edited, answers } = sent;
  const accept = sent.accept && !(isReject(choice) && terms.choices?.some(isReject));
  const verdict: Verdict = { accept, comment };
  if (edited && !terms.editable) throw invalidField("edited_description", "cannot be sent: this loop is not editable");
  if (choice && !terms.choices) throw invalidField("choice", "cannot be sent: this loop has no choices");
  if (answers && !terms.form) throw invalidField("answers", "cannot be sent: this loop has no form");
  if (accept && edited && edited !== terms.description) verdict.edited = edited;
  if (accept && choice && terms.choices) {
    verdict.choice = terms.choices.find((option) => option.toLowerCase() === oneLine(choice).toLowerCase());
    if (!verdict.choice) throw invalidField("choice", `must be one of: ${terms.choices.join(", ")}`);
  }
  const checked = terms.form && accept ? checkAnswers(terms.form, answers ?? undefined) : undefined;
  if (checked && answers) verdict.answers = checked.answers;
  return { verdict, fault: checked?.issues.length ? invalid(checked.issues) : missingPartOf(terms, verdict) };
}

function missingPartOf(terms: Terms, verdict: Verdict): LoopError | undefined {
  const lacking = (code: "reason_required" | "choice_required" | "invalid_request", field: string, message: string) =>
    new LoopError(code, message, [{ field, message }]);
  if (!verdict.accept && terms.requireReason && !verdict.comment) {
    return lacking("reason_required", "comment", "This request needs a reason to be rejected: add a comment.");
  }
  const notJson = terms.editsJson && verdict.edited !== undefined && whyNotJsonObject(verdict.edited);
  if (notJson) return lacking("invalid_request", "edited_description", `The edited text ${notJson}.`);
  const options = approvingChoices(terms).map(({ choice }) => choice);
  if (verdict.accept && options.length > 0 && !verdict.choice) {
    return lacking("choice_required", "choice", `Approving needs a choice: one of ${options.join(", ")}.`);
  }
  return undefined;
}

/** Whether the record already holds all that this says. Leaving out a comment, a choice or the answers says nothing new. */
export const repeats = ({ verdict: offered, fault }: Offer, held: Verdict) =>
  offered.accept === held.accept &&
  offered.edited === held.edited &&
  (offered.choice === undefined || offered.choice === held.choice) &&
  (offered.comment === null || offered.comment === held.comment) &&
  (offered.answers === undefined ||
    (!fault && canonicalAnswers(offered.answers) === canonicalAnswers(held.answers ?? {})));

import { oneLine } from "../common/text.js";
import { invalidField, LoopError } from "../loop/errors.js";
import { type Answer, isAnswer, type Spec, type Via } from "../loop/loop.js";
import { labelOf } from "../loop/names.js";
import type { Decision } from "../loop/request.js";
import { type Voter, voterKey } from "../loop/voters.js";
import type { Ledger } from "../workflow/ledger.js";

export interface Vote {
  seat: number;
  answer: Answer;
  /** The same answer had been recorded before. */
  repeated: boolean;
}

/**
 * Records one person's answer in the first of their seats that is free. Every attempt by one person tries the seats in
 * the same order and stops at its own answer, so no race, on any number of machines, gives them two.
 */
export async function castVote(ledger: Ledger, spec: Spec, voter: Voter, decision: Decision, via: Via): Promise<Vote> {
  const answer = answerFor(spec, voter, decision, via);
  // An incomplete answer only reads the seats: "too late" is more use to its sender than "add a reason".
  const lack = lackIn(spec, answer);
  for (const seat of voter.seats) {
    const standing = lack ? await ledger.seat(spec, seat) : await ledger.answer(spec, seat, answer);
    if (standing === "open") throw lack;
    if (!isAnswer(standing)) throw await closed(ledger, spec);
    if (standing.voter === voter.key) {
      if (contradicts(answer, standing)) throw alreadyDecided(standing);
      return { seat, answer: standing, repeated: standing.at !== answer.at };
    }
    if (voter.key === voterKey(seat)) {
      throw new LoopError(
        "already_decided",
        `${labelOf(standing.by)} has already answered in your place, as a backup.`,
      );
    }
  }
  throw new LoopError("closed", "This request already has all its answers, so yours was not recorded.");
}

function answerFor(spec: Spec, voter: Voter, decision: Decision, via: Via): Answer {
  const { accept, comment = null, choice, edited_description: edited } = decision;
  const answer: Answer = { voter: voter.key, by: voter.person, accept, comment, at: Date.now(), via };
  if (edited && !spec.editable) throw invalidField("edited_description", "cannot be sent: this loop is not editable");
  if (choice && !spec.choices) throw invalidField("choice", "cannot be sent: this loop has no choices");
  if (!accept) return answer;
  if (edited && edited !== spec.description) answer.edited = edited;
  if (choice && spec.choices) {
    answer.choice = spec.choices.find((option) => option.toLowerCase() === oneLine(choice).toLowerCase());
    if (!answer.choice) throw invalidField("choice", `must be one of: ${spec.choices.join(", ")}`);
  }
  return answer;
}

function lackIn(spec: Spec, answer: Answer): LoopError | undefined {
  const lacking = (code: "reason_required" | "choice_required", field: string, message: string) =>
    new LoopError(code, message, [{ field, message }]);
  if (!answer.accept && spec.requireReason && !answer.comment) {
    return lacking("reason_required", "comment", "This request needs a reason to be rejected: add a comment.");
  }
  if (answer.accept && spec.choices && !answer.choice) {
    return lacking("choice_required", "choice", `Approving needs a choice: one of ${spec.choices.join(", ")}.`);
  }
  return undefined;
}

const contradicts = (offered: Answer, standing: Answer) =>
  offered.accept !== standing.accept ||
  (offered.choice !== undefined && offered.choice !== standing.choice) ||
  (offered.edited !== undefined && offered.edited !== standing.edited);

const alreadyDecided = ({ accept }: Answer) =>
  new LoopError(
    "already_decided",
    `You already ${accept ? "approved" : "rejected"} this, and the first decision stands.`,
  );

async function closed(ledger: Ledger, spec: Spec): Promise<LoopError> {
  const outcome = (await ledger.outline(spec.id))?.ending?.outcome;
  const timedOut = outcome === "timed_out" || (!outcome && Date.now() >= spec.deadline);
  const why = timedOut ? "timed out" : outcome ? `was already ${outcome}` : "has already ended";
  return new LoopError("closed", `This request ${why}, so your answer was not recorded.`);
}

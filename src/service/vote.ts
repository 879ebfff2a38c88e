import { oneLine } from "../common/text.js";
import { type Approver, groupsOf, placeFor, usableSeats, usesVoteOf } from "../loop/approvers.js";
import { found, invalidField, LoopError } from "../loop/errors.js";
import { type Answer, isAnswer, type Spec, type Via } from "../loop/loop.js";
import { labelOf } from "../loop/names.js";
import type { Decision } from "../loop/request.js";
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
export async function castVote(
  ledger: Ledger,
  spec: Spec,
  approver: Approver,
  decision: Decision,
  via: Via,
): Promise<Vote> {
  const needsSeats = approver.seat === null && groupsOf(spec).length > 0;
  const { seats, replaces } = placeFor(spec, approver, needsSeats ? found(await ledger.read(spec.id)).seats : []);
  const answer = { ...answerFor(spec, approver, decision, via), replaces };
  // A stand-in cannot take away a participant's veto. If their seat is taken, it goes to the last one that is free.
  const isVeto = approver.seat !== null && spec.rule.veto && !answer.accept;
  const spare = isVeto ? usableSeats(spec).filter((seat) => seat !== approver.seat) : [];
  // An incomplete answer is never stored. The seats are still read, so that a late one hears that it is late.
  const missing = missingPartOf(spec, answer);
  for (const seat of [...seats, ...spare.reverse()]) {
    const held = missing ? await ledger.seat(spec, seat) : await ledger.answer(spec, seat, answer);
    if (held === "open") throw missing;
    if (!isAnswer(held)) throw await closed(ledger, spec);
    if (held.voter === approver.id) {
      if (differs(answer, held)) throw alreadyDecided(held);
      return { seat, answer: held, repeated: held.at !== answer.at };
    }
    // Someone else has just used the vote that this newcomer meant to take over. There may be another.
    if (replaces && usesVoteOf(replaces, held)) return castVote(ledger, spec, approver, decision, via);
    if ((seat === approver.seat && !isVeto) || (!approver.replaces && held.replaces === approver.id)) {
      throw new LoopError("already_decided", `${labelOf(held.by)} has already answered in your place.`);
    }
  }
  const full = approver.replaces
    ? "Those who left the group have all been answered for"
    : "This request already has all its answers";
  throw new LoopError("closed", `${full}, so your answer was not recorded.`);
}

function answerFor(spec: Spec, approver: Approver, decision: Decision, via: Via): Answer {
  const { accept, comment = null, choice, edited_description: edited } = decision;
  const answer: Answer = { voter: approver.id, by: approver.person, accept, comment, at: Date.now(), via };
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

function missingPartOf(spec: Spec, answer: Answer): LoopError | undefined {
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

/** A repeat is acknowledged only if the record holds what it says. Leaving out a comment or a choice says nothing new. */
const differs = (offered: Answer, held: Answer) =>
  offered.accept !== held.accept ||
  offered.edited !== held.edited ||
  (offered.choice !== undefined && offered.choice !== held.choice) ||
  (offered.comment !== null && offered.comment !== held.comment);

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

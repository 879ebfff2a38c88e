// Matches the entries of a result with what people sent.
import { isDeepStrictEqual as isSame } from "node:util";
import { everyoneIn } from "./rights.ts";

const PARTS = ["comment", "choice", "edited", "answers"];

/** Whether the record holds what an attempt said. A repeat may leave out a comment or a choice, but nothing else. */
export const holds = (answer, attempt) =>
  answer.who === attempt.who &&
  answer.accept === attempt.accept &&
  answer.edited === attempt.edited &&
  isSame(answer.answers, attempt.answers) &&
  ["comment", "choice"].every((part) => attempt[part] === undefined || attempt[part] === answer[part]);

export const called = (plan, ...names) =>
  everyoneIn(plan).find(({ email, id }) => names.includes(email) || names.includes(id));

/**
 * Each answer in a result, with `who` gave it and whose entry it is in. `sentAt` is when they first sent that verdict,
 * if they did, and `isAsGiven` says whether they ever sent it with exactly this comment, choice, text and form. It was stored
 * between `decidedAt` and `storedBy`.
 */
export function answersIn(result, { plan, attempts }, deadline) {
  return result.results
    .filter(({ accept }) => accept !== null)
    .map((entry) => {
      const answer = {
        who: called(plan, entry.decided_by),
        entryOf: called(plan, entry.email, entry.slack_user_id),
        accept: entry.accept,
        comment: entry.comment ?? undefined,
        choice: entry.choice ?? undefined,
        edited: entry.edited_description ?? undefined,
        answers: entry.answers ?? undefined,
        decidedAt: Date.parse(entry.decided_at),
      };
      const sent = attempts.filter(
        ({ who, accept, sentAt }) => who && who === answer.who && accept === answer.accept && sentAt <= deadline,
      );
      const isAsGiven = sent.some((attempt) => PARTS.every((part) => isSame(attempt[part], answer[part])));
      // An acknowledgement speaks for an answer only if no other copy of it could still be on its way.
      const [last, ...earlier] = sent.filter(({ sentAt }) => sentAt <= answer.decidedAt).reverse();
      const isSure = last?.acknowledged && !(last.copies > 1) && earlier.every(({ told }) => told);
      const storedBy = isSure ? Math.max(last.answeredAt, answer.decidedAt) : Infinity;
      return { ...answer, sentAt: sent[0]?.sentAt, storedBy, isAsGiven };
    });
}

/** Where the result says something that its people did not, as `[kind, detail]`. */
export function faultsOfContent({ plan }, result, answers) {
  const faults = answers
    .filter(({ who, entryOf, isAsGiven }) => !isAsGiven || (plan.approvers.includes(who) && entryOf !== who))
    .map(({ who, entryOf, comment, choice, edited, answers }) => [
      "altered answers",
      `has ${JSON.stringify({ comment, choice, edited, answers })} from ${who.name} in the entry of ${entryOf?.name}`,
    ]);
  const approvals = result.outcome === "accepted" ? answers.filter(({ accept }) => accept) : [];
  const isTheLoops = ({ choice = null, edited = null, answers = null }) =>
    choice === (result.choice ?? null) &&
    edited === (result.edited_description ?? null) &&
    isSame(answers, result.answers ?? null);
  if (!(approvals.length > 0 ? approvals : [{}]).every(isTheLoops))
    faults.push(["altered answers", "has a choice, text or answers other than what was approved"]);
  if (plan.request.form && approvals.some(({ answers }) => !answers))
    faults.push(["wrong ACCEPTED", "was approved without answers to its form"]);
  return faults;
}

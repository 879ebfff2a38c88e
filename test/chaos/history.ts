// Holds a record's `history` against what people sent, and the result against both.
import { ACTS, isInSlack, typeOf } from "./acts.ts";
import { called } from "./answers.ts";

/** Each entry with `who` made it, and the `answers` that stand after it. */
export function replay(plan, history) {
  let answers = [];
  return history.map((shown) => {
    const who = shown.type === "canceled" ? undefined : called(plan, shown.by.email, shown.by.slack_user_id);
    const to = shown.to && called(plan, shown.to.email, shown.to.slack_user_id);
    const entry = { ...shown, who, to, at: Date.parse(shown.at), comment: shown.comment ?? undefined };
    answers = ACTS[entry.type].after?.(answers, entry) ?? answers;
    return { ...entry, answers };
  });
}

export const records = (entry, attempt) =>
  entry?.type === typeOf(attempt) && entry.who === attempt.who && (ACTS[entry.type].says?.(entry, attempt) ?? true);

/** Nobody heard what became of it, so it may be carried out at any later time. */
const isAdrift = ({ acknowledged, told }) => !acknowledged && !told;

/** Each entry that may have been its sender's latest while this attempt was under way. Undefined stands for none. */
export function latestDuring(entries, attempts, { who, sentAt, answeredAt }) {
  const own = [undefined, ...entries.filter((entry) => entry.who === who && !ACTS[entry.type].isUnasked?.(entry))];
  // An entry is dated before it is stored, so only an acknowledgement proves that it was there.
  const wasThere = (entry) =>
    entry?.at < sentAt &&
    attempts.some((one) => records(entry, one) && one.acknowledged && isBetween(entry, one, sentAt));
  return own.filter((entry, at) => !(entry?.at > answeredAt) && !own.slice(at + 1).some(wasThere));
}

const isBetween = ({ at }, { answeredAt }, time) => at <= answeredAt && answeredAt <= time;

export const isInHistory = (entries, attempts, attempt) =>
  latestDuring(entries, attempts, attempt).some(
    (latest) => records(latest, attempt) || ACTS[typeOf(attempt)].isDone?.(latest),
  );

/** Whether this answer was given after a take-back, or could rightly have arrived after it. */
function couldOutlast(answer, takeBack, entries, attempts) {
  const wasOvertaken = (sent) =>
    isInSlack(sent) &&
    entries.some((one) => records(one, takeBack) && one.at > sent.sentAt && one.at < answer.decidedAt);
  return attempts
    .filter((sent) => sent.who === answer.who && sent.accept === answer.accept)
    .some(
      (sent) =>
        attempts.indexOf(sent) > attempts.indexOf(takeBack) ||
        (isAdrift(sent) && answer.decidedAt >= takeBack.sentAt && !wasOvertaken(sent)),
    );
}

/** Whether an approval in the result is one that this acknowledged take-back was for. */
export const countsWithdrawn = (answers, takeBack, entries, attempts) =>
  answers.some((one) => one.who === takeBack.who && one.accept && !couldOutlast(one, takeBack, entries, attempts));

/** `isSettled` says whether some answers decide the loop. `answers` are those in the result. Gives `[kind, detail]`. */
export function faultsOfHistory({ attempts }, entries, { answers, result, isSettled }) {
  const faults = [];
  const told = entries
    .map(({ type, who, accept }) => `${who?.name ?? "the caller"} ${type} ${accept ?? ""}`)
    .join(", ");
  const deciding = entries.findIndex((entry) => ACTS[entry.type].endsLoop || isSettled(entry.answers));
  if (deciding >= 0 && deciding < entries.length - 1) faults.push(["entries after the deciding one", told]);

  // One entry for each attempt at most, however often Slack delivers it.
  const unused = new Set(attempts.filter(({ status }) => !(status >= 400 && status < 500)));
  for (const entry of entries) {
    if (ACTS[entry.type].isUnasked?.(entry) || (entry.type === "canceled" && result.superseded_by)) continue;
    const cause = [...unused].find((one) => records(entry, one) && one.sentAt <= entry.at);
    if (!unused.delete(cause)) faults.push(["invented entries", told]);
  }

  const standing = entries.at(-1)?.answers ?? [];
  const isShown = (entry) => answers.some((answer) => records(entry, answer) && entry.comment === answer.comment);
  const isCanceled = entries.some(({ type }) => type === "canceled");
  if (standing.length !== answers.length || !standing.every(isShown) || isCanceled !== (result.outcome === "canceled"))
    faults.push(["results unlike their history", `is ${result.outcome} after ${told}`]);
  return faults;
}

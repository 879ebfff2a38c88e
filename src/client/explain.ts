import { type Extra, objectionsTo, toldBy } from "../loop/yes.js";
import type { AskResult, LoopNote, LoopResult, LoopStatus, ParticipantReport } from "./types.js";

/** How a loop ended, then what each person said. Silence is never worded as a refusal. */
export function explainResult(result: LoopResult): string[] {
  const { outcome, message, results } = result;
  if (result.automatic) return [`The request was ${message}`, "No person was asked"];
  const ending = {
    accepted: "was accepted",
    rejected: result.stopped ? `was ${message}` : "was rejected",
    canceled: `was ${message}`,
    timed_out: message,
  }[outcome];
  const agrees = (one: ParticipantReport) =>
    outcome !== "accepted" ||
    (["choice", "edited_description"] as const).every((part) => one[part] === undefined || one[part] === result[part]);
  const verb = (one: ParticipantReport) =>
    !one.accept ? "rejected" : agrees(one) ? "approved" : "approved something else, too late to count";
  const answers = results
    .filter(({ accept }) => accept !== null)
    .map((one) => `${one.decided_by} ${verb(one)}${one.comment ? `: ${one.comment}` : ""}`);
  return [`The request ${ending}`, ...answers, ...(outcome === "timed_out" ? neverTold(results) : [])];
}

/** The text is in quotes, so that it cannot pass for an answer. */
export const explainNote = ({ by, text }: LoopNote) =>
  `Note from ${("key" in by ? by.key : (by.email ?? by.slack_user_id)) ?? "the caller"}: ${JSON.stringify(text)}`;

/** The result for a model, whose context has room for only the latest notes. */
export const explainToModel = (result: AskResult) =>
  [...explainResult(result), ...(result.notes ?? []).slice(-NOTES_FOR_A_MODEL).map(explainNote)].join(". ");

export const NOTES_FOR_A_MODEL = 10;

/** Why an accepted loop does not permit what was asked, if so. A policy can offer an edit or a choice on any card. */
export function explainChange(result: LoopResult, allowed: readonly Extra[]): string | undefined {
  const chose = `chose ${JSON.stringify(result.choice)}`;
  const words = {
    no: result.choice ? chose : "did not approve",
    choice: chose,
    edit: `changed the request to this:\n${result.edited_description}`,
    answers: `answered ${JSON.stringify(result.answers)}`,
  };
  // The edit goes last, since it may run over many lines.
  const changes = objectionsTo(toldBy(result), allowed).map((objection) => words[objection]);
  return changes.length > 0 ? `the approver ${changes.reverse().join(" and ")}` : undefined;
}

/** Why the people who can be reached cannot decide a loop, if that is so. */
export function whyUnreachable({ resolved, warnings }: LoopStatus): string | undefined {
  return resolved ? undefined : warnings.find(({ code }) => code === "nobody_reachable")?.message;
}

/** Who is awaited but was never told, and why. */
export function explainUndelivered({ resolved, participants, channel_delivery: card }: LoopStatus): string[] {
  if (resolved) return [];
  const channel = card?.state === "failed" ? [`The channel's card was not posted (${card.error})`] : [];
  return [...neverTold(participants), ...channel];
}

function neverTold(participants: ParticipantReport[]): string[] {
  const silent = participants.filter(({ accept }) => accept === null);
  if (silent.length > 0 && silent.every(({ delivery }) => delivery.state === "none")) {
    return ["Nobody was notified: the server has neither Slack nor email set up"];
  }
  return silent
    .filter(({ delivery }) => delivery.state === "failed")
    .map(({ email, slack_user_id, delivery }) => `${email ?? slack_user_id} was not notified (${delivery.error})`);
}

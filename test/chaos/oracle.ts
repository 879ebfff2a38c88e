// Judges one loop from the outside: what was sent, what was acknowledged, and what the API and Slack show at the end.
// It imports nothing from src/, so that it cannot share a mistake with it.
import { ACTS, isInSlack, isPress, typeOf } from "./acts.ts";
import { answersIn, faultsOfContent, holds } from "./answers.ts";
import { countsWithdrawn, faultsOfHistory, isInHistory, latestDuring, records, replay } from "./history.ts";
import { approversIn, isInTurn, meets } from "./matching.ts";
import { timeBefore, timeUp } from "./outages.ts";
import { faultsOfPassing, isPass } from "./passes.ts";
import { faultsOfPolicy } from "./policies.ts";
import { everyoneIn, faultsOfRight, mayLackRight } from "./rights.ts";
import { faultsOfSeries, successorOf } from "./series.ts";
import { faultsOfProgress, faultsOfTurn } from "./stages.ts";
import { faultsOfUses } from "./uses.ts";

const CONFIRMATION = /(?:Recorded: you|You already) (approved|rejected)/;
const REFUSAL =
  /not recorded|nothing was recorded|could not record|could not take|no longer be taken back|first decision stands|cannot answer|in your place|has your place|not been escalated|not your turn/;
const CARD_WORDS = { accepted: "Approved", rejected: "Rejected", timed_out: "Timed out", canceled: "Canceled" };

function tally(answers) {
  const yes = answers.filter(({ accept }) => accept).length;
  return { yes, no: answers.length - yes };
}

function isSettled(plan, answers) {
  const { required, veto, endsEarly, seats } = plan.rule;
  const { yes, no } = tally(answers);
  if (veto && no > 0) return true;
  if (!plan.requirements) return yes + no >= seats || (endsEarly && (yes >= required || seats - no < required));
  const willing = everyoneIn(plan).filter((who) => !answers.some((answer) => answer.who === who && !answer.accept));
  return meets(plan.requirements, approversIn(answers)) || !meets(plan.requirements, willing);
}

function rightOutcome({ rule, requirements }, answers) {
  const { yes, no } = tally(answers);
  const isMet = requirements ? meets(requirements, approversIn(answers)) : yes >= rule.required;
  if (isMet && !(rule.veto && no > 0)) return "accepted";
  return no > 0 ? "rejected" : "timed_out";
}

/** Answers are taken one at a time, so the loop must have been open before one that could have been the last. */
function tookOneTooMany(plan, answers, canceled) {
  if (canceled) return isSettled(plan, answers);
  const couldBeLast = answers.filter(({ storedBy }) => answers.every(({ decidedAt }) => decidedAt <= storedBy));
  const without = (last) => answers.filter((other) => other !== last);
  return answers.length > 0 && couldBeLast.every((last) => isSettled(plan, without(last)));
}

/**
 * `story` is what the callers and people saw. `end` is the loop afterwards: its `status` and `history`, its `listed` entries, the
 * `cards` in each place that should have one, and by person the `notes` that they were sent, their `failedLookups`, and
 * `askedAt`, the time of their own card. A loop of a series also has all its `versions`.
 */
export function judge(
  story,
  { status, history, listed, cards, notes, failedLookups, askedAt, versions, redeemedAt },
  graceMs,
) {
  const { plan, ids, attempts, results, wentMissing, outages } = story;
  const verdict = {
    askedAt,
    violations: [],
    kept: [],
    entries: [],
    done: [],
    answers: [],
    refused: [],
    refusals: 0,
    unheardRefusals: 0,
    lateMs: 0,
    lateWhileUpMs: 0,
  };
  const violated = (kind, detail) => verdict.violations.push({ kind, detail: `${plan.title} ${detail}` });

  if (new Set([...ids, ...listed.map(({ loop_id }) => loop_id)]).size > 1) violated("doubled creates", "has two ids");
  if (wentMissing || !status || listed.length === 0) {
    violated("lost creates", "was acknowledged, and then missing from its status or the list");
    return verdict;
  }
  const { result } = status;
  if (!result || !listed[0].ended_at) {
    violated("stuck loops", `is still pending, and was due at ${status.deadline}`);
    return verdict;
  }
  const deadline = Date.parse(status.deadline);
  const endedAt = Date.parse(listed[0].ended_at);
  verdict.deadline = deadline;
  verdict.lateMs = endedAt - deadline;
  verdict.lateWhileUpMs = timeUp(outages, deadline, endedAt);
  if (verdict.lateWhileUpMs > graceMs)
    violated("stuck loops", `ended ${verdict.lateWhileUpMs} ms of uptime after its deadline`);
  if (results.some((earlier) => JSON.stringify(earlier) !== JSON.stringify(result)))
    violated("changed outcomes", `was ${JSON.stringify(results[0])} and is ${JSON.stringify(result)}`);

  const answers = answersIn(result, story, deadline);
  const genuine = answers.filter(
    ({ who, sentAt }, index) => sentAt && answers.findIndex((other) => other.who === who) === index,
  );
  if (genuine.length < answers.length) violated("invented answers", JSON.stringify(result.results));
  verdict.answers = genuine;
  verdict.result = result;

  const entries = replay(plan, history ?? []);
  verdict.entries = entries;
  const settles = (some) => isSettled(plan, some);
  for (const fault of faultsOfHistory(story, entries, { answers, result, isSettled: settles })) violated(...fault);

  const createdAt = deadline - plan.request.participant_timeout;
  const timeline = { ...story, createdAt };
  for (const fault of faultsOfRight(timeline, genuine, failedLookups)) violated(...fault);
  for (const fault of faultsOfContent(story, result, genuine)) violated(...fault);
  const owedAt = timeBefore(outages, Math.min(endedAt, deadline), graceMs);
  for (const fault of faultsOfPassing(story, entries, answers, askedAt, owedAt)) violated(...fault);
  if (plan.requirements) {
    for (const fault of faultsOfTurn(story, genuine, entries, askedAt, owedAt > createdAt && owedAt))
      violated(...fault);
    for (const fault of faultsOfProgress(story, result, genuine)) violated(...fault);
  }

  if (plan.policy)
    for (const fault of faultsOfPolicy(story, result, [story.created, status, listed])) violated(...fault);

  for (const fault of faultsOfUses(story.uses ?? [], { id: ids[0], result, redeemedAt, versions })) violated(...fault);
  if (versions) for (const fault of faultsOfSeries(ids[0], versions, answers)) violated(...fault);

  const successor = versions && successorOf(result, versions);
  const cancels = successor ? [successor] : attempts.filter(({ door }) => door === "cancel");
  const canceled = result.outcome === "canceled";
  const expected = canceled && cancels.length > 0 ? "canceled" : rightOutcome(plan, genuine);
  const endedEarly = !canceled && endedAt < deadline && !isSettled(plan, answers);
  if (result.outcome !== expected || (result.status === "ACCEPTED") !== (expected === "accepted") || endedEarly) {
    const detail = `is ${result.status}, ${result.outcome}${endedEarly ? " too early" : `, not ${expected}`}`;
    violated(result.status === "ACCEPTED" ? "wrong ACCEPTED" : "other wrong outcomes", detail);
  }
  if (tookOneTooMany(plan, genuine, canceled))
    violated("answers after the deciding one", JSON.stringify(result.results));
  // A loop that misses its deciding answer has the same outcome at its deadline, so the time counts too.
  const ranOnAfter = (time) => endedAt >= deadline && timeUp(outages, time, endedAt) > graceMs / 3;
  const lastAt = Math.max(...genuine.map(({ decidedAt }) => decidedAt));
  if (plan.requirements && isSettled(plan, genuine) && ranOnAfter(lastAt))
    violated("stuck loops", `was decided ${endedAt - lastAt} ms before it ended`);

  const stands = (who, accept) => answers.some((answer) => answer.who === who && answer.accept === accept);
  for (const who of everyoneIn(plan)) {
    for (const { text } of notes[who.id]) {
      const word = CONFIRMATION.exec(text)?.[1];
      const wasGiven = entries.some((entry) => entry.who === who && entry.accept === (word === "approved"));
      if (word && !wasGiven) violated("lost decisions", `${who.name} was told "${text}"`);
    }
  }

  // Slack's ack cannot carry a refusal, and the note that does can die with the process. Such a click is excused only
  // if refusing it was right: what closed the door on it was sent before its ack arrived.
  function wasRightToRefuse(attempt) {
    const { who, answeredAt } = attempt;
    const latest = latestDuring(entries, attempts, attempt);
    // A press gives way to whatever its sender has done since by another door.
    if (isInSlack(attempt) && latest.some((one) => one?.at >= attempt.sentAt && one.via !== "slack")) return true;
    const wasOver = entries.some((one) => one.at <= answeredAt && (ACTS[one.type].endsLoop || settles(one.answers)));
    if (answeredAt >= deadline || wasOver) return true;
    if (isPass(attempt)) {
      const isTaken = entries.some(
        (one) => isPass(one) && one.to === attempt.to && one.who !== who && one.at <= answeredAt,
      );
      return isTaken || latest.some((one) => one?.type === "answered");
    }
    if (typeOf(attempt) !== "answered") return false;
    if (!isVeto(attempt) && latest.some((one) => one && isPass(one))) return true;

    const isReplaced = ({ accept }) => accept && !attempt.accept && isInSlack(attempt);
    const surelyBefore = genuine.filter(({ storedBy }) => storedBy < attempt.sentAt);
    const before = genuine.filter(({ sentAt }) => sentAt <= answeredAt);
    return (
      (canceled && cancels[0]?.sentAt <= answeredAt) ||
      latest.some((one) => one?.type === "answered" && !isReplaced(one)) ||
      mayLackRight(timeline, attempt, before) ||
      (plan.requirements && !isVeto(attempt) && !isInTurn(plan.requirements, who, surelyBefore))
    );
  }

  /** An answer must be in the result, unless its sender has done something else since. */
  function isKept(attempt) {
    if (typeOf(attempt) !== "answered") return isInHistory(entries, attempts, attempt);
    const own = entries.filter(({ who }) => who === attempt.who);
    const wasChanged =
      own.slice(0, -1).some((entry) => records(entry, attempt)) && isInHistory(entries, attempts, attempt);
    return wasChanged || answers.some((answer) => holds(answer, attempt));
  }
  const refusalOf = ({ who, sentAt }) =>
    notes[who.id]?.find(({ text, at }) => at >= sentAt && REFUSAL.test(text))?.text;
  const isVeto = ({ who, accept }) => plan.rule.veto && accept === false && everyoneIn(plan).includes(who);

  for (const attempt of attempts.filter(({ told }) => told)) {
    verdict.refused.push(attempt);
    if (isVeto(attempt) && attempt.status === 409 && !wasRightToRefuse(attempt))
      violated("ignored vetoes", `told ${attempt.who.name} "${attempt.told}"`);
    else if (
      (plan.requirements || versions || attempt.type || plan.colleagues.length > 0) &&
      attempt.who &&
      [403, 409, ...(isPass(attempt) ? [400] : [])].includes(attempt.status) &&
      !wasRightToRefuse(attempt)
    )
      violated("wrong refusals", `told ${attempt.who.name} "${attempt.told}"`);
  }

  for (const attempt of attempts.filter(({ acknowledged }) => acknowledged)) {
    const { who, door, accept, answeredAt } = attempt;
    const what = `${door} by ${who?.name ?? "the caller"}`;
    const mayBeRefused = isPress(attempt) && (refusalOf(attempt) || wasRightToRefuse(attempt));
    const isRecorded = isInHistory(entries, attempts, attempt);
    if (attempt.type === "withdrew" && (isRecorded || !mayBeRefused)) {
      const decidedByIt = result.outcome === "accepted" && expected !== "accepted" && !stands(who, true);
      if (decidedByIt || countsWithdrawn(answers, attempt, entries, attempts))
        violated("withdrawn approvals counted", `after the ${what}`);
    }
    if (!isRecorded && !mayBeRefused && (!who || everyoneIn(plan).includes(who)))
      violated("acts missing from history", `${typeOf(attempt)}, ${what}`);

    if (isKept(attempt)) {
      verdict.done.push(attempt);
      verdict.kept.push(attempt.type ? `${attempt.type} by ${door}` : door);
    } else if (door === "click" && !everyoneIn(plan).includes(who)) verdict.kept.push("stranger");
    else if (isPress(attempt) && refusalOf(attempt)) {
      const isOnPrinciple = /not your turn|first decision stands/.test(refusalOf(attempt));
      if (isVeto(attempt) && isOnPrinciple && !wasRightToRefuse(attempt))
        violated("ignored vetoes", `told ${who.name} "${refusalOf(attempt)}"`);
      verdict.refusals++;
      verdict.refused.push({ ...attempt, told: refusalOf(attempt) });
      continue;
    } else if (isPress(attempt) && wasRightToRefuse(attempt)) {
      verdict.unheardRefusals++;
      continue;
    } else violated(who && stands(who, accept) ? "altered answers" : "lost decisions", what);

    if (isVeto(attempt) && (ranOnAfter(answeredAt) || !(canceled || result.outcome === "rejected")))
      violated("ignored vetoes", `is ${result.outcome} ${endedAt - answeredAt} ms after the ${what}`);
  }

  for (const inOnePlace of cards) {
    if (inOnePlace.some(({ buttons }) => buttons.length > 0)) violated("live cards", "has ended but keeps its buttons");
    else if (!inOnePlace.some(({ text }) => text.startsWith(result.answers ? "Answered" : CARD_WORDS[result.outcome])))
      violated("missing or wrong cards", `is ${result.outcome}, but shows ${JSON.stringify(inOnePlace)}`);
  }
  return verdict;
}

export const VIOLATIONS = [
  "lost creates",
  "doubled creates",
  "lost decisions",
  "invented answers",
  "altered answers",
  "answers without the right",
  "newcomers without a place",
  "answers after the deciding one",
  "withdrawn approvals counted",
  "people counted twice",
  "approvals by givers counted",
  "colleagues never asked",
  "acts missing from history",
  "entries after the deciding one",
  "invented entries",
  "results unlike their history",
  "answers out of turn",
  "cards out of turn",
  "stages never asked",
  "wrong matchings",
  "wrong refusals",
  "broken policies",
  "two of a series open",
  "series with none left",
  "wrong successors",
  "approvals carried over",
  "yeses spent twice",
  "spent without a yes",
  "lost uses",
  "ignored vetoes",
  "changed outcomes",
  "wrong ACCEPTED",
  "other wrong outcomes",
  "stuck loops",
  "live cards",
  "missing or wrong cards",
];

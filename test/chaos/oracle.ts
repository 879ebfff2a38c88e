// Judges one loop from the outside: what was sent, what was acknowledged, and what the API and Slack show at the end.
// It imports nothing from src/, so that it cannot share a mistake with it.

const CONFIRMATION = /(?:Recorded: you|You already) (approved|rejected)/;
const REFUSAL = /not recorded|nothing was recorded|could not record|first decision stands/;
const CARD_WORDS = { accepted: "Approved", rejected: "Rejected", timed_out: "Timed out", canceled: "Canceled" };

function tally(answers) {
  const yes = answers.filter(({ accept }) => accept).length;
  return { yes, no: answers.length - yes };
}

function isSettled({ required, veto, endsEarly, seats }, answers) {
  const { yes, no } = tally(answers);
  return yes + no >= seats || (veto && no > 0) || (endsEarly && (yes >= required || seats - no < required));
}

function rightOutcome({ required, veto }, answers) {
  const { yes, no } = tally(answers);
  if (yes >= required && !(veto && no > 0)) return "accepted";
  return no > 0 ? "rejected" : "timed_out";
}

/**
 * `story` is what the callers and people saw. `end` is the loop afterwards: its `status`, its `listed` entries, the
 * `cards` in each place that should have one, and the `notes` that each person was sent, by their id.
 */
export function judge({ plan, ids, attempts, results, wentMissing }, { status, listed, cards, notes }, graceMs) {
  const verdict = { violations: [], kept: [], refusals: 0, unheardRefusals: 0, lateMs: 0 };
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
  verdict.lateMs = endedAt - deadline;
  if (verdict.lateMs > graceMs) violated("stuck loops", `ended ${verdict.lateMs} ms after its deadline`);
  if (results.some((earlier) => JSON.stringify(earlier) !== JSON.stringify(result)))
    violated("changed outcomes", `was ${JSON.stringify(results[0])} and is ${JSON.stringify(result)}`);

  const answers = result.results
    .filter(({ accept }) => accept !== null)
    .map(({ accept, decided_by }) => {
      const who = plan.approvers.find(({ email, id }) => decided_by === email || decided_by === id);
      const sent = attempts.find((one) => who && one.who === who && one.accept === accept && one.sentAt <= deadline);
      return { accept, who, sentAt: sent?.sentAt };
    });
  const genuine = answers.filter(
    ({ who, sentAt }, index) => sentAt && answers.findIndex((other) => other.who === who) === index,
  );
  if (genuine.length < answers.length) violated("invented answers", JSON.stringify(result.results));

  const cancels = attempts.filter(({ door }) => door === "cancel");
  const canceled = result.outcome === "canceled";
  const expected = canceled && cancels.length > 0 ? "canceled" : rightOutcome(plan.rule, genuine);
  const endedEarly = !canceled && endedAt < deadline && !isSettled(plan.rule, answers);
  if (result.outcome !== expected || (result.status === "ACCEPTED") !== (expected === "accepted") || endedEarly) {
    const detail = `is ${result.status}, ${result.outcome}${endedEarly ? " too early" : `, not ${expected}`}`;
    violated(result.status === "ACCEPTED" ? "wrong ACCEPTED" : "other wrong outcomes", detail);
  }

  const stands = (who, accept) => answers.some((answer) => answer.who === who && answer.accept === accept);
  for (const who of plan.approvers) {
    for (const { text } of notes[who.id]) {
      const word = CONFIRMATION.exec(text)?.[1];
      if (word && !stands(who, word === "approved")) violated("lost decisions", `${who.name} was told "${text}"`);
    }
  }

  // Slack's ack cannot carry a refusal, and the note that does can die with the process. Such a click is excused only
  // if refusing it was right: what closed the door on it was sent before its ack arrived.
  function cameTooLate({ who, answeredAt }) {
    const before = genuine.filter(({ sentAt }) => sentAt <= answeredAt);
    return (
      answeredAt >= deadline ||
      (canceled && cancels[0]?.sentAt <= answeredAt) ||
      before.some((answer) => answer.who === who) ||
      isSettled(plan.rule, before)
    );
  }

  for (const attempt of attempts.filter(({ acknowledged }) => acknowledged)) {
    const { who, door, accept, sentAt } = attempt;
    if (door === "cancel" ? canceled : stands(who, accept)) verdict.kept.push(door);
    else if (door !== "click") violated("lost decisions", `${door} by ${who?.name ?? "the caller"}`);
    else if (!plan.approvers.includes(who)) verdict.kept.push("stranger");
    else if (notes[who.id].some(({ text, at }) => at >= sentAt && REFUSAL.test(text))) verdict.refusals++;
    else if (cameTooLate(attempt)) verdict.unheardRefusals++;
    else violated("lost decisions", `click by ${who.name}`);
  }

  for (const inOnePlace of cards) {
    if (inOnePlace.some(({ buttons }) => buttons.length > 0)) violated("live cards", "has ended but keeps its buttons");
    else if (!inOnePlace.some(({ text }) => text.startsWith(CARD_WORDS[result.outcome])))
      violated("missing or wrong cards", `is ${result.outcome}, but shows ${JSON.stringify(inOnePlace)}`);
  }
  return verdict;
}

export const VIOLATIONS = [
  "lost creates",
  "doubled creates",
  "lost decisions",
  "invented answers",
  "changed outcomes",
  "wrong ACCEPTED",
  "other wrong outcomes",
  "stuck loops",
  "live cards",
  "missing or wrong cards",
];

// What only a loop with `require` can get wrong. Each function gives its faults as `[kind, detail]`.
import { called } from "./answers.ts";
import { approversIn, isInTurn, mayFill, mostFilled, placesOf, stageOf } from "./matching.ts";
import { everyoneIn } from "./rights.ts";

/** Nobody is asked or counted before their turn, a veto aside, and whoever is still needed `owedAt` has been asked. */
export function faultsOfTurn({ plan }, answers, entries, askedAt, owedAt) {
  const { requirements } = plan;
  // A stage that has been asked stays open, whatever is taken back.
  const cameIn = (who, some) => [{ answers: [] }, ...some].some((one) => isInTurn(requirements, who, one.answers));
  const wasInTurn = (who, time) =>
    cameIn(
      who,
      entries.filter(({ at }) => at <= time),
    );
  const needsTurn = ({ type, accept }) => type === "answered" && (accept || !plan.rule.veto);
  function wouldHelp(who) {
    const places = placesOf(requirements.filter(({ stage }) => stage <= stageOf(requirements, who)));
    const others = approversIn(answers);
    return mostFilled(places, [...others, who]) > mostFilled(places, others);
  }
  const silent = plan.approvers.filter((who) => !entries.some((entry) => entry.who === who));
  return [
    ...entries
      .filter((entry, at) => needsTurn(entry) && !cameIn(entry.who, entries.slice(0, at)))
      .map(({ who }) => ["answers out of turn", `counts ${who.name}`]),
    ...everyoneIn(plan)
      .filter((who) => askedAt[who.id] && !wasInTurn(who, askedAt[who.id]))
      .map((who) => ["cards out of turn", `asked ${who.name}`]),
    ...silent
      .filter((who) => !plan.channel && !askedAt[who.id] && owedAt && wasInTurn(who, owedAt) && wouldHelp(who))
      .map((who) => ["stages never asked", `did not ask ${who.name}`]),
  ];
}

/** `requirements` in the result must be a largest matching of those who approved. */
export function faultsOfProgress({ plan }, result, answers) {
  const approvers = approversIn(answers);
  const shown = result.requirements ?? [];
  const placed = shown.flatMap(({ approved_by }) => approved_by.map((name) => called(plan, name)));
  function isShownRightly(wanted) {
    const { count, stage, met, approved_by } = shown.find(({ name }) => name === wanted.name) ?? {};
    return (
      count === wanted.count &&
      stage === wanted.stage &&
      approved_by.length <= count &&
      met === (approved_by.length === count) &&
      approved_by.every((name) => mayFill(wanted, called(plan, name)))
    );
  }
  const isRight =
    plan.requirements.every(isShownRightly) &&
    placed.every((who, at) => approvers.includes(who) && placed.indexOf(who) === at) &&
    placed.length === mostFilled(placesOf(plan.requirements), approvers);
  return isRight ? [] : [["wrong matchings", `shows ${JSON.stringify(shown)}`]];
}

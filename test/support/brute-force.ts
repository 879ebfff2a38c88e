import fc from "fast-check";
import { answer, cancel, takeBack } from "../../src/loop/actions.ts";
import { LoopError } from "../../src/loop/errors.ts";
import { personNumber, termsFor } from "./properties.ts";

// People are numbers. Every requirement names a user group: `from` were in it at the start, and `now` are in it now.
// Its `backups` are named directly, and have been called on.

export const EVERYONE = [0, 1, 2, 3, 4, 5];
const some = (minLength, maxLength = 4) => fc.subarray(EVERYONE, { minLength, maxLength });
const need = fc
  .record({
    from: some(1),
    count: fc.constantFrom(1, 1, 2),
    stage: fc.constantFrom(1, 1, 2, 5),
    backups: some(0, 1),
  })
  .map((rule) => ({ ...rule, backups: rule.backups.filter((who) => !rule.from.includes(who)) }));
const upToThree = (one) => fc.array(one, { minLength: 1, maxLength: 3 });
export const needs = upToThree(need);
export const changedNeeds = upToThree(fc.tuple(need, some(1)).map(([rule, now]) => ({ ...rule, now })));
export const idOf = (who) => personNumber(who).slackId;

/** Tries every way of meeting each count with different people, where a newcomer needs a leaver of their own. */
export function canFill(rules, people, upToStage = Infinity) {
  const wanted = rules.flatMap((rule) => (rule.stage <= upToStage ? Array(rule.count).fill(rule) : []));
  const search = ([rule, ...rest], free, newcomers) =>
    !rule ||
    free.some((who) => {
      const { from, now = from, backups = [] } = rule;
      const others = free.filter((one) => one !== who);
      if (backups.includes(who) || (from.includes(who) && now.includes(who))) return search(rest, others, newcomers);
      const vacancies =
        from.filter((one) => !now.includes(one)).length - newcomers.filter((one) => one === rule).length;
      return now.includes(who) && vacancies > 0 && search(rest, others, [...newcomers, rule]);
    });
  return search(wanted, people, []);
}

export function termsOf(rules, veto = true) {
  const require = rules.map(({ count, stage, backups = [] }, at) => ({
    name: `R${at}`,
    from: ["@group"],
    count,
    stage,
    ...(backups.length > 0 && { escalation: { after: 1000, to: ["@backup"] } }),
  }));
  const required = rules.map(({ from, backups = [] }, at) => ({
    from: from.map((who) => ({ ...personNumber(who), groups: [`S${at}`] })),
    backups: backups.map(personNumber),
  }));
  return termsFor({ participants: undefined, require, veto }, { participants: [], required });
}

/** A loop that takes acts through the real actions. `act` returns "ok", "nothing" or the code of a refusal. */
export function loopOf(terms, rules) {
  const groups = new Map(rules.map(({ from, now = from }, at) => [`S${at}`, new Set(now.map(idOf))]));
  const when = { at: terms.deadline - 1, via: "slack" };
  const loop = { terms, entries: [], ending: null, groups, act };
  const actions = {
    approve: (identity) => answer(loop, identity, { accept: true }, when),
    reject: (identity) => answer(loop, identity, { accept: false }, when),
    takeBack: (identity) => takeBack(loop, identity, when),
    cancel: () => cancel(loop, { at: when.at, by: { key: "ci" }, reason: null }),
    close: () => [{ type: "closed" }],
  };
  function act(kind, who) {
    const person = personNumber(who);
    const listedAs = terms.approvers.filter((one) => one.person.slackId === person.slackId);
    try {
      const added = actions[kind]({ person, listedAs, accountType: "full", groups });
      loop.entries = [...loop.entries, ...added];
      return added.length > 0 ? "ok" : "nothing";
    } catch (error) {
      if (error instanceof LoopError) return error.code;
      throw error;
    }
  }
  return loop;
}

import { decides, isOpen, keyOf, needsOf, placesOf } from "../oracle.js";
import type { Click, Scenario } from "../scenarios.js";
import { ADDED, REPEATED, type Timed } from "./acts.js";

// The rules for one act at a time, with no races. It runs none of the product's code.

export const REFUSED = "refused";

export interface Model {
  acts: Timed[];
  /** The answers that stand, and the places that they use. */
  answers: { click: Click; places: string[] }[];
  /** Who holds each place that has changed hands. */
  holders: Record<string, string>;
  /** The places among those that their holder chose to pass on. */
  passed: string[];
  /** The highest stage that has been asked. */
  stage: number;
  isCanceled?: boolean;
  isOver?: boolean;
}

export const START: Model = { acts: [], answers: [], holders: {}, passed: [], stage: 1 };

const answerOf = ({ answers }: Model, who: string) => answers.find(({ click }) => click.who === who);
const without = ({ answers }: Model, who: string) => answers.filter(({ click }) => click.who !== who);
const isFree = ({ answers }: Model, key: string) => !answers.some(({ places }) => places.includes(key));
const isOld = ({ acts }: Model, act: Timed) =>
  acts.some(({ who, clickedAt }) => who === act.who && clickedAt >= act.clickedAt);

/** The click, with the places that its sender has been passed. */
const withGiven = ({ passed, holders }: Model, click: Timed & Click) => ({
  ...click,
  given: passed
    .filter((key) => holders[key] === click.who)
    .map((key) => ({ who: key[0], requirement: Number(key[1]) })),
});

/** The free places that this click could use, one in each requirement. */
export const placesFor = (scenario: Scenario, model: Model, click: Click) =>
  placesOf(scenario, click)
    .filter((place) => isFree(model, keyOf(place)) && (model.holders[keyOf(place)] ?? click.who) === click.who)
    .filter((place, index, all) => all.findIndex(({ requirement }) => requirement === place.requirement) === index);

type Rule = (scenario: Scenario, model: Model, act: Timed & Click) => Partial<Model> | typeof REPEATED | typeof REFUSED;

/** What each kind of act changes. */
const RULES: Record<Timed["type"], Rule> = {
  answered(scenario, model, click) {
    const { who, accept } = click;
    const earlier = answerOf(model, who);
    const says = ({ accept, comment, choice, edited_description }: Click) =>
      `${[accept, comment, choice, edited_description]}`;
    if (earlier && says(earlier.click) === says(click)) return REPEATED;
    if (model.isOver || isOld(model, click)) return REFUSED;
    const using = (places: string[]) => ({ answers: [...without(model, who), { click, places }] });
    if (earlier) return earlier.click.accept && !accept ? using(earlier.places) : REFUSED;

    const places = placesFor(scenario, model, click);
    const isInTurn = places.some(({ requirement }) => needsOf(scenario)[requirement].stage <= model.stage);
    const hasPlace = places.length > 0 || placesOf(scenario, click).some((place) => place.who === who);
    if (!isInTurn && !(hasPlace && scenario.rule.veto && !accept)) return REFUSED;
    const unanswered = [...scenario.participants].map((one) => `${one}0`).find((key) => isFree(model, key));
    const standsIn = unanswered && places.some((place) => scenario.backups?.includes(place.who));
    return using([...places.map(keyOf), ...(standsIn ? [unanswered] : [])]);
  },
  withdrew(_, model, act) {
    if (model.isOver) return REFUSED;
    if (!answerOf(model, act.who)) return REPEATED;
    return isOld(model, act) ? REFUSED : { answers: without(model, act.who) };
  },
  passed_on(scenario, model, act) {
    if (model.isOver) return REFUSED;
    const keys = placesFor(scenario, model, act).map(keyOf);
    const last = model.acts.findLast(({ type, who }) => type === "passed_on" && who === act.who);
    if (keys.length === 0) return last?.to === act.to && act.given.length === 0 ? REPEATED : REFUSED;
    const colleague = withGiven(model, { ...act, who: act.to });
    const holdsOne = placesOf(scenario, colleague).some((one) => (model.holders[keyOf(one)] ?? one.who) === act.to);
    if (isOld(model, act) || answerOf(model, act.who) || holdsOne || act.to === scenario.requester) return REFUSED;
    if (answerOf(model, act.to)) return REFUSED;
    const holders = { ...model.holders, ...Object.fromEntries(keys.map((key) => [key, act.to])) };
    return { holders, passed: [...new Set([...model.passed, ...keys])] };
  },
  canceled: (_, model) => (model.isOver ? REFUSED : { isCanceled: true }),
};

/** The reply that this act is due, and the loop after it. */
export function step(scenario: Scenario, model: Model, act: Timed): { reply: string; model: Model } {
  const change = RULES[act.type](scenario, model, withGiven(model, act as Timed & Click));
  if (typeof change === "string") return { reply: change, model };
  const after = { ...model, ...change, acts: [...model.acts, act] };
  const clicks = after.answers.map(({ click }) => click);
  const open = needsOf(scenario).flatMap(({ stage }) => (isOpen(scenario, stage, clicks) ? [stage] : []));
  const isOver = after.isCanceled || decides(scenario, clicks);
  return { reply: ADDED, model: { ...after, stage: Math.max(model.stage, ...open), isOver } };
}

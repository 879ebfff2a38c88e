import type { LoopResult } from "../../../../src/loop/report.js";
import { faultsIn, idOf, keyOf, OK } from "../oracle.js";
import type { Click, Scenario } from "../scenarios.js";
import { ADDED, REPEATED, type Timed } from "./acts.js";
import { type Model, placesFor, REFUSED, START, step } from "./model.js";
import type { Store } from "./store.js";

// However the acts race, the history must be what the model makes of them one at a time.

const nameOf = ({ who, type }: Timed) => `${who} ${type}`;

/** The model before each stored entry and after the last, and whatever should not have been stored. */
export function follow(scenario: Scenario, acts: Timed[], { entries }: Store) {
  const [models, faults] = [[START], [] as string[]];
  for (const [index, stored] of entries.entries()) {
    if (!stored?.json) continue;
    const entry = JSON.parse(stored.json);
    const model = models.at(-1) as Model;
    const act = acts.find(({ at }) => at === entry.at) as Timed;
    if (index !== models.length - 1) faults.push("stored behind a gap");
    if (model.isOver) faults.push("stored after the deciding one");
    if (entry.hasLeft) {
      const place = placesFor(scenario, model, act as Click).find(({ who }) => idOf(who) === entry.by.slackId);
      if (!place) faults.push(`${act.who} took a place that was not vacant`);
      models.push({ ...model, holders: { ...model.holders, ...(place && { [keyOf(place)]: act.who }) } });
      continue;
    }
    const next = step(scenario, model, act);
    if (next.reply !== ADDED || entry.type !== act.type)
      faults.push(`stored, but due to be ${next.reply}: ${nameOf(act)}`);
    models.push(next.model);
  }
  return { models, now: models.at(-1) as Model, faults };
}

/** `models` are those since the race began. A reply that added nothing must have been right in one of them. */
export function faultsInReply(scenario: Scenario, models: Model[], isLate: boolean, act: Timed, reply: unknown) {
  const isStored = (models.at(-1) as Model).acts.includes(act);
  if (reply === ADDED) return isStored ? [] : [`lost: ${nameOf(act)}`];
  if (isStored) return [`${reply}, but stored: ${nameOf(act)}`];
  const due = reply === REPEATED ? REPEATED : REFUSED;
  const wasRight =
    (isLate && (reply === "closed" || reply === "already_decided")) ||
    models.some((model) => step(scenario, model, act).reply === due);
  return wasRight ? [] : [`wrongly ${reply}: ${nameOf(act)}`];
}

/** A result holds the answers that stand and no others, each person once, and has the outcome that they add up to. */
export function faultsInResult(scenario: Scenario, { answers, isCanceled }: Model, result: LoopResult) {
  const clicks = answers.map(({ click }) => click);
  return faultsIn({ ...scenario, clicks }, { clicks: clicks.map(() => OK), cancel: isCanceled && OK }, result);
}

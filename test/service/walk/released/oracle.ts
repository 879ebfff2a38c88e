import { claimsOf, clicksIn, decides, filled, firstStageOf, idOf, isOpen, needsOf, placesOf } from "../oracle.js";
import type { Click, Scenario } from "../scenarios.js";
import { FIRST_SEAT, type Store } from "./store.js";

// What must hold of the seats. It runs none of the product's code.

export const isCanceled = ({ promises }: Store) => promises.slice(1).some((one) => one?.json?.includes('"canceled"'));

/** The stored clicks and cancels, oldest first. */
function historyOf(scenario: Scenario, { promises }: Store): (Click | "cancel")[] {
  const { held = [], clicks } = scenario;
  const added = promises.slice(FIRST_SEAT, -1).flatMap((promise, seat) => {
    if (!promise?.json || held.some((one) => one.seat === seat)) return [];
    const { by, accept, canceled } = JSON.parse(promise.json);
    if (canceled) return ["cancel" as const];
    return [clicks.find((click) => idOf(click.who) === by.slackId && click.accept === accept) as Click];
  });
  return [...held.map(({ click }) => click ?? ("cancel" as const)), ...added];
}

const verdicts = new WeakMap<Store, boolean>();

/** Whether there is nothing left to wait for. */
export function isSettled(scenario: Scenario, store: Store): boolean {
  if (!verdicts.has(store)) verdicts.set(store, decides(scenario, historyOf(scenario, store)));
  return verdicts.get(store) as boolean;
}

export const laterStagesOpen = (scenario: Scenario, store: Store) =>
  [...new Set(needsOf(scenario).map(({ stage }) => stage))].filter(
    (stage) => stage > 1 && isOpen(scenario, stage, clicksIn(historyOf(scenario, store))),
  ).length;

export function faultsInOrder(scenario: Scenario, store: Store): string[] {
  return historyOf(scenario, store).flatMap((entry, index, history) => {
    const before = history.slice(0, index);
    if (decides(scenario, before)) return ["stored after the deciding one"];
    const isInTurn = entry === "cancel" || isOpen(scenario, firstStageOf(scenario, entry), clicksIn(before));
    return isInTurn ? [] : ["stored before its stage"];
  });
}

/** Whether an undecided loop has room for this click. */
export function isShutOut(scenario: Scenario, store: Store, click: Click): boolean {
  const { participants, backups = "", requester, require, rule, held = [] } = scenario;
  const rivals = clicksIn(historyOf(scenario, store));
  if (rivals.some(({ who }) => who === click.who)) return false;
  const places = placesOf(scenario, click);
  if (rule.veto && !click.accept && places.some(({ who }) => who === click.who && !backups.includes(who))) return true;
  if (require) {
    const room = require.map(() => Infinity);
    return filled(claimsOf(scenario, [click, ...rivals]), room) > filled(claimsOf(scenario, rivals), room);
  }
  const taken = [requester];
  for (const rival of rivals) {
    const place = placesOf(scenario, rival).find(({ who }) => !taken.includes(who))?.who ?? rival.who;
    const seat = held.find((one) => one.click === rival)?.seat;
    taken.push(place);
    if (backups.includes(place))
      taken.push([...participants].find((who, at) => at === seat || (seat === undefined && !taken.includes(who))));
  }
  return places.some(({ who }) => !taken.includes(who));
}

import type { LoopResult } from "../../../src/loop/report.js";
import type { Click, Scenario } from "./scenarios.js";
import { FIRST_SEAT, type Store } from "./store.js";

// What must hold, worked out from the scenario and the replies. It runs none of the product's code.

export const OK = "ok";
export const idOf = (who: string) => `U${who}`;

/** The right of the person named `who` to answer for one requirement. */
type Place = { who: string; requirement: number };
type Claim = { who: string; places: Place[] };

const keyOf = ({ who, requirement }: Place) => `${who}${requirement}`;
const needsOf = ({ require, rule }: Scenario) =>
  require?.map(({ count = 1, stage = 1 }) => ({ count, stage })) ?? [{ count: rule.required, stage: 1 }];

/** Whose places this click may fill: its sender's own, or those of people who have left a group. */
function placesOf(scenario: Scenario, { who, group = scenario.group }: Click): Place[] {
  const { participants, backups = "", asked = "", requester, require } = scenario;
  if (who === requester) return [];
  const lists = require?.map((one) => ({
    named: one.from + (one.backups ?? ""),
    asked: one.group ? one.from : "",
    group: one.group,
  })) ?? [{ named: participants ? participants + backups : who, asked, group }];
  return lists.flatMap(({ named, asked, group = "" }, requirement) => {
    const own = named.includes(who) && (!asked.includes(who) || group.includes(who)) ? [who] : [];
    const vacant = group.includes(who) ? [...asked].filter((one) => !group.includes(one)) : [];
    return [...own, ...vacant].map((owner) => ({ who: owner, requirement }));
  });
}

const claimsOf = (scenario: Scenario, clicks: Click[]): Claim[] =>
  clicks.map((click) => ({ who: click.who, places: placesOf(scenario, click) }));

/** The most people who can each be given a place of their own, with room for so many in each requirement. */
function filled([claim, ...rest]: Claim[], room: number[], taken: string[] = []): number {
  if (!claim) return 0;
  const others = rest.filter(({ who }) => who !== claim.who);
  const best = claim.places
    .filter((place) => room[place.requirement] > 0 && !taken.includes(keyOf(place)))
    .map((one) => 1 + filled(others, room.with(one.requirement, room[one.requirement] - 1), [...taken, keyOf(one)]));
  return Math.max(filled(rest, room, taken), ...best);
}

function meets(scenario: Scenario, claims: Claim[], upToStage = Infinity, taken: string[] = []): boolean {
  const room = needsOf(scenario).map(({ count, stage }) => (stage <= upToStage ? count : 0));
  return filled(claims, room, taken) === room.reduce((sum, count) => sum + count);
}

const approvalsIn = (scenario: Scenario, clicks: Click[]) =>
  claimsOf(
    scenario,
    clicks.filter(({ accept }) => accept),
  );

const heldClicks = ({ held = [] }: Scenario) => held.flatMap(({ click }) => click ?? []);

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

const clicksIn = (history: (Click | "cancel")[]) => history.filter((one) => one !== "cancel");

function decides(scenario: Scenario, history: (Click | "cancel")[]): boolean {
  const { participants, requester, require, rule } = scenario;
  const clicks = clicksIn(history);
  const approvals = approvalsIn(scenario, clicks);
  if (clicks.length < history.length || (rule.veto && approvals.length < clicks.length)) return true;
  if (!require) {
    const open = (participants.length || rule.required) - (requester ? 1 : 0) - clicks.length;
    const missing = rule.required - approvals.length;
    return open === 0 || (rule.endsEarly && (missing <= 0 || missing > open));
  }
  const lists = require.map(({ from, backups = "" }) => from + backups);
  const silent = [...new Set(lists.join(""))]
    .filter((who) => !clicks.some((click) => click.who === who))
    .map((who) => ({
      who,
      places: lists.flatMap((list, requirement) => (list.includes(who) ? [{ who, requirement }] : [])),
    }));
  return meets(scenario, approvals) || !meets(scenario, [...approvals, ...silent]);
}

const verdicts = new WeakMap<Store, boolean>();

/** Whether there is nothing left to wait for. */
export function isSettled(scenario: Scenario, store: Store): boolean {
  if (!verdicts.has(store)) verdicts.set(store, decides(scenario, historyOf(scenario, store)));
  return verdicts.get(store) as boolean;
}

const isOpen = (scenario: Scenario, stage: number, clicks: Click[]) =>
  meets(scenario, approvalsIn(scenario, clicks), stage - 1);

export const laterStagesOpen = (scenario: Scenario, store: Store) =>
  [...new Set(needsOf(scenario).map(({ stage }) => stage))].filter(
    (stage) => stage > 1 && isOpen(scenario, stage, clicksIn(historyOf(scenario, store))),
  ).length;

const firstStageOf = (scenario: Scenario, click: Click) =>
  Math.min(...placesOf(scenario, click).map(({ requirement }) => needsOf(scenario)[requirement].stage));

export function faultsInOrder(scenario: Scenario, store: Store): string[] {
  return historyOf(scenario, store).flatMap((entry, index, history) => {
    const before = history.slice(0, index);
    if (decides(scenario, before)) return ["stored after the deciding one"];
    const isInTurn = entry === "cancel" || isOpen(scenario, firstStageOf(scenario, entry), clicksIn(before));
    return isInTurn ? [] : ["stored before its stage"];
  });
}

export interface Replies {
  /** `OK` or an error's code, for each click. */
  clicks: unknown[];
  cancel: unknown;
}

export function faultsIn(scenario: Scenario, replies: Replies, result: LoopResult): string[] {
  const faults: string[] = [];
  const check = (holds: boolean, fault: string) => holds || faults.push(fault);
  const { clicks, rule, participants } = scenario;
  const entries = result.results.filter(({ accept }) => accept !== null);
  const says = (click: Click, entry: (typeof entries)[number]) =>
    entry.decided_by === idOf(click.who) &&
    entry.accept === click.accept &&
    entry.comment === (click.comment ?? null) &&
    (entry.choice ?? undefined) === click.choice &&
    (entry.edited_description ?? undefined) === click.edited_description;
  const acknowledged = [...heldClicks(scenario), ...clicks.filter((_, index) => replies.clicks[index] === OK)];

  for (const [index, click] of clicks.entries()) {
    const reply = replies.clicks[index];
    const isShown = entries.some((entry) => says(click, entry));
    if (reply === OK) check(isShown, `lost: ${click.who}'s acknowledged answer is not in the result`);
    else check(!isShown, `refused: ${click.who}'s answer is in the result all the same`);
    const stage = firstStageOf(scenario, click);
    const isRight = reply === "forbidden" ? stage > 1 : stage < Infinity;
    check(isRight, `permission: ${click.who} got ${reply}`);
  }
  for (const click of heldClicks(scenario)) {
    check(
      entries.some((entry) => says(click, entry)),
      `lost: ${click.who}'s earlier answer`,
    );
  }
  check(
    entries.every((entry) => acknowledged.some((click) => says(click, entry))),
    "invented: nobody gave an answer",
  );
  check(new Set(entries.map((entry) => entry.decided_by)).size === entries.length, "two votes for one person");
  for (const { decided_by, slack_user_id, accept } of entries) {
    const isParticipant = [...participants].some((who) => idOf(who) === decided_by);
    check(!isParticipant || decided_by === slack_user_id, `misplaced: ${decided_by}'s ${accept} is in another's entry`);
  }

  const approvals = acknowledged.filter(({ accept }) => accept);
  const isRejected = approvals.length < acknowledged.length;
  const hasEnough = meets(scenario, claimsOf(scenario, approvals)) && !(rule.veto && isRejected);
  const wasCanceled = replies.cancel === OK || scenario.held?.some(({ click }) => !click);
  const due = wasCanceled ? "canceled" : hasEnough ? "accepted" : isRejected ? "rejected" : "timed_out";
  check(result.outcome === due, `outcome: ${result.outcome}, not ${due}`);
  check((result.status === "ACCEPTED") === (due === "accepted"), `status: ${result.status} for a loop that is ${due}`);
  const stands = (click: Click) =>
    click.choice === (result.choice ?? undefined) &&
    click.edited_description === (result.edited_description ?? undefined);
  check(due !== "accepted" || approvals.some(stands), "nobody approved the text and the choice that stand");
  return faults;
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

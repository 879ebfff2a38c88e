import type { LoopResult } from "../../../src/loop/report.js";
import type { Click, Scenario } from "./scenarios.js";

// What must hold, worked out from the scenario and the replies. It runs none of the product's code.

export const OK = "ok";
export const idOf = (who: string) => `U${who}`;

/** The right of the person named `who` to answer for one requirement. */
type Place = { who: string; requirement: number };
type Claim = { who: string; places: Place[] };

export const keyOf = ({ who, requirement }: Place) => `${who}${requirement}`;
export const needsOf = ({ require, rule }: Scenario) =>
  require?.map(({ count = 1, stage = 1 }) => ({ count, stage })) ?? [{ count: rule.required, stage: 1 }];

/** Whose places this click may fill: its sender's own, or those of people who have left a group. */
export function placesOf(scenario: Scenario, { who, group = scenario.group, given = [] }: Click): Place[] {
  const { participants, backups = "", asked = "", requester, require } = scenario;
  if (who === requester) return [];
  const lists = require?.map((one) => ({
    named: one.from + (one.backups ?? ""),
    asked: one.group ? one.from : "",
    group: one.group,
  })) ?? [{ named: participants ? participants + backups : who, asked, group }];
  const theirs = lists.flatMap(({ named, asked, group = "" }, requirement) => {
    const own = named.includes(who) && (!asked.includes(who) || group.includes(who)) ? [who] : [];
    const vacant = group.includes(who) ? [...asked].filter((one) => !group.includes(one)) : [];
    return [...own, ...vacant].map((owner) => ({ who: owner, requirement }));
  });
  return [...theirs, ...given];
}

export const claimsOf = (scenario: Scenario, clicks: Click[]): Claim[] =>
  clicks.map((click) => ({ who: click.who, places: placesOf(scenario, click) }));

/** The most people who can each be given a place of their own, with room for so many in each requirement. */
export function filled([claim, ...rest]: Claim[], room: number[], taken: string[] = []): number {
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

export const clicksIn = (history: (Click | "cancel")[]) => history.filter((one) => one !== "cancel");

export function decides(scenario: Scenario, history: (Click | "cancel")[]): boolean {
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

export const isOpen = (scenario: Scenario, stage: number, clicks: Click[]) =>
  meets(scenario, approvalsIn(scenario, clicks), stage - 1);

export const firstStageOf = (scenario: Scenario, click: Click) =>
  Math.min(...placesOf(scenario, click).map(({ requirement }) => needsOf(scenario)[requirement].stage));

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
    const wasGivenOne = clicks.some(({ who, given }) => idOf(who) === decided_by && given?.length);
    const isParticipant = !wasGivenOne && [...participants].some((who) => idOf(who) === decided_by);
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

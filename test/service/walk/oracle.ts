import type { LoopResult } from "../../../src/loop/report.js";
import type { Click, Scenario } from "./scenarios.js";
import type { Store } from "./store.js";

// What must hold, worked out from the scenario and the replies. It runs none of the product's code.

export const OK = "ok";
export const idOf = (who: string) => `U${who}`;

const backupsOf = ({ backups = "" }: Scenario) => [...backups];

/** Whose places this click may fill: its sender's own, or those of people who have left the group. */
function placesOf(scenario: Scenario, { who, group = scenario.group ?? "" }: Click): string[] {
  const { participants, asked = "", requester } = scenario;
  if (who === requester) return [];
  if (asked.includes(who)) return group.includes(who) ? [who] : [];
  if (participants === "" || [...participants, ...backupsOf(scenario)].includes(who)) return [who];
  return group.includes(who) ? [...asked].filter((one) => !group.includes(one)) : [];
}

/** The most people who can each be given a place of their own. */
function filled(scenario: Scenario, [click, ...rest]: Click[], taken: string[] = []): number {
  if (!click) return 0;
  const others = rest.filter(({ who }) => who !== click.who);
  const free = placesOf(scenario, click).filter((place) => !taken.includes(place));
  const best = free.map((place) => 1 + filled(scenario, others, [...taken, place]));
  return Math.max(filled(scenario, rest, taken), ...best);
}

function seatsIn({ participants, requester }: Scenario, { promises }: Store) {
  const seats = promises.slice(1).filter((_, seat) => !requester || participants[seat] !== requester);
  const values = seats.flatMap((seat) => (seat?.json ? [JSON.parse(seat.json)] : []));
  return { values, open: seats.filter((seat) => !seat || seat.state === "pending").length };
}

/** Whether there is nothing left to wait for. */
export function isSettled(scenario: Scenario, store: Store): boolean {
  const { required, veto, endsEarly } = scenario.rule;
  const { values, open } = seatsIn(scenario, store);
  const approvals = values.filter(({ accept }) => accept).length;
  if (open === 0 || values.some(({ canceled, accept }) => canceled || (veto && accept === false))) return true;
  return endsEarly && (approvals >= required || approvals + open < required);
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
  const acknowledged = clicks.filter((_, index) => replies.clicks[index] === OK);

  for (const [index, click] of clicks.entries()) {
    const reply = replies.clicks[index];
    const isShown = entries.some((entry) => says(click, entry));
    if (reply === OK) check(isShown, `lost: ${click.who}'s acknowledged answer is not in the result`);
    else check(!isShown, `refused: ${click.who}'s answer is in the result all the same`);
    check(
      (reply === "forbidden") === (placesOf(scenario, click).length === 0),
      `permission: ${click.who} got ${reply}`,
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
  const hasEnough = filled(scenario, approvals) >= rule.required && !(rule.veto && isRejected);
  const due = replies.cancel === OK ? "canceled" : hasEnough ? "accepted" : isRejected ? "rejected" : "timed_out";
  check(result.outcome === due, `outcome: ${result.outcome}, not ${due}`);
  check((result.status === "ACCEPTED") === (due === "accepted"), `status: ${result.status} for a loop that is ${due}`);
  const stands = (click: Click) =>
    click.choice === (result.choice ?? undefined) &&
    click.edited_description === (result.edited_description ?? undefined);
  check(due !== "accepted" || approvals.some(stands), "nobody approved the text and the choice that stand");
  return faults;
}

/** Whether a refusal leaves someone out although the loop is undecided and has room for them. */
export function isShutOut(scenario: Scenario, store: Store, click: Click): boolean {
  const { values, open } = seatsIn(scenario, store);
  const isClosing = values.length + open < store.promises.length - (scenario.requester ? 2 : 1);
  if (isClosing || isSettled(scenario, store) || values.some(({ by }) => by.slackId === idOf(click.who))) return false;
  const rivals = scenario.clicks.filter(({ who }) => values.some(({ by }) => by.slackId === idOf(who)));
  return placesOf(scenario, click).some((place) => {
    const seat = scenario.participants.indexOf(place);
    if (seat === -1) return filled(scenario, [click, ...rivals]) > filled(scenario, rivals);
    return (place === click.who && scenario.rule.veto && !click.accept) || !store.promises[seat + 1]?.json;
  });
}

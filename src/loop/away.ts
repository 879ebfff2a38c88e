import { listOf, oneLine, revealHidden, shorten } from "../common/text.js";
import type { Absence } from "./deliveries.js";
import type { Loop } from "./loop.js";
import { labelOf, type Person } from "./names.js";
import { isOver, standingOf } from "./standing.js";
import type { Place } from "./terms.js";

// Slack has no flag for being away, so a status is only a hint. It leads to a warning, and changes nothing.

export interface SlackStatus {
  text: string;
  emoji: string;
  /** When it clears, if it does. */
  until: number | null;
}

/** Slack's own statuses for leave and sickness. Their words are translated, and their emoji are not. */
const LEAVE = { emoji: [":palm_tree:", ":face_with_thermometer:"], text: /^(vacationing|out sick|out of office)$/i };

/** The words of a status that suggests no answer will come. One that never clears is most often a motto. */
export function awayStatus(status: SlackStatus | undefined, deadline: number, now: number): string | undefined {
  if (!status || (status.until ?? Infinity) <= now) return undefined;
  const isLeave = LEAVE.emoji.includes(status.emoji) || LEAVE.text.test(status.text.trim());
  if (!isLeave && (status.until ?? 0) <= deadline) return undefined;
  return shorten(oneLine(revealHidden(status.text)), 100) || status.emoji || undefined;
}

/** Those who are away, if the loop cannot be met without them. */
export function neededButAway(loop: Loop, absences: Absence[] = []): { person: Person; status: string }[] {
  if (absences.length === 0 || isOver(loop)) return [];
  const standing = standingOf(loop);
  const away = new Set<string | undefined>(absences.map(({ approver }) => approver));
  const isPresent = (place: Place) => standing.isVacant(place) || !away.has(standing.holderOf(place)?.id);
  if (standing.couldBeMet(isPresent)) return [];
  // Someone whose own requirement has enough people without them is not the trouble.
  const missed = standing.places.filter((place) => standing.isFree(place) && !isPresent(place));
  const needed = missed.filter(({ requirement }) => {
    const isLacking = (place: Place) => place.requirement === requirement && !isPresent(place);
    return !standing.couldBeMet((place) => !isLacking(place));
  });
  const ids = new Set((needed.length > 0 ? needed : missed).map((place) => standing.holderOf(place)?.id));
  return absences.flatMap(({ approver, status }) => {
    const person = ids.has(approver) && standing.approver(approver)?.person;
    return person ? [{ person, status }] : [];
  });
}

/** Holds users' text. */
export const explainAway = (away: ReturnType<typeof neededButAway>) =>
  listOf(
    away.map(({ person, status }) => `${labelOf(person)} has the Slack status “${status}”`),
    10,
  );

import type { Loop } from "./loop.js";
import { namesOf, type Person } from "./names.js";
import { isOver, standingOf } from "./standing.js";
import { type Approver, isOpenReview, type Terms } from "./terms.js";

/** Why a person is among a loop's turns: one of these, or the id of the user group that they were asked through. Stored. */
export const BASIS = {
  /** It is their turn, whichever groups they are in. */
  named: "",
  /** They have answered, and can take it back. */
  answered: "answered",
  /** It cannot be their turn, whichever name or group would make it so. */
  out: "out",
};

export interface Turn {
  /** An email or a Slack id. */
  name: string;
  basis: string;
  from: number;
}

/** Whose turn it is after so many entries. It holds until the next, whatever the time and whoever is in a group. */
export interface Turns {
  loopId: string;
  deadline: number;
  entries: number;
  turns: Turn[];
}

const ANYONE: Approver = { id: "", role: "unlisted", person: { email: null, slackId: null } };

export const firstTurns = (terms: Terms) => turnsOf({ terms, entries: [], ending: null });

export function turnsOf(loop: Loop): Turns {
  const { terms, entries } = loop;
  const standing = standingOf(loop);
  const turns = new Map<string, Turn>();
  function add(person: Person, basis: string, from = 0): void {
    for (const name of namesOf(person)) {
      const key = `${name} ${basis}`;
      turns.set(key, { name, basis, from: Math.min(from, turns.get(key)?.from ?? from) });
    }
  }
  if (!isOver(loop)) {
    for (const place of standing.places) {
      const holder = standing.holderOf(place);
      // Asked of the place alone, since another member of its group may take it over.
      if (!holder || !standing.isAwaited(ANYONE, Infinity, [place])) continue;
      for (const basis of place.groups ?? [BASIS.named]) add(holder.person, basis, place.from);
    }
    for (const entry of entries) {
      if (entry.type === "withdrew" && isOpenReview(terms)) add(entry.by, BASIS.named);
      if (entry.type === "passed_on" && entry.from && standing.hasPassedOn({ id: entry.from }))
        add(entry.by, BASIS.out);
      if (entry.type === "answered" && standing.answerOf({ id: entry.approver }) === entry)
        add(entry.by, standing.canTakeBack({ id: entry.approver }) ? BASIS.answered : BASIS.out);
    }
    if (terms.requester && !terms.allowSelfApproval) add(terms.requester, BASIS.out);
  }
  return { loopId: terms.id, deadline: terms.deadline, entries: entries.length, turns: [...turns.values()] };
}

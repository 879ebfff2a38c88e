import type { Answer, Cancellation, Entry, Handover } from "../../loop/entries.js";
import { type Approver, approverIdAt, type Place, type Terms } from "../../loop/terms.js";
import { type Claim, claimsOf, keyOf, usedRights } from "./loans.js";
import { isDecided, progressOf } from "./rules.js";
import {
  everyoneIn,
  isAnswer,
  isCancellation,
  type OldAnswer,
  type OldCancellation,
  type OldTerms,
  requirementsOf,
  type Seat,
} from "./stored.js";

// Seats are read as a history here, and a new entry is written back as what a seat holds.

export function termsFrom(old: OldTerms): Terms {
  const { version: _v, participants: _p, barredSeat: _b, escalation: _e, backups: _u, seats: _s, ...same } = old;
  const everyone = everyoneIn(old);
  const places = everyone.flatMap(({ id, rights, isBackup }) =>
    rights.map((right) => ({ ...right, approver: id, ...(isBackup && !old.requirements && { isSubstitute: true }) })),
  );
  return {
    ...same,
    approvers: everyone.map(({ id, email, slackId, isBackup, isBarred, neverSignedIn }) => ({
      id,
      role: isBackup ? "backup" : "participant",
      person: { email, slackId },
      isBarred,
      neverSignedIn,
    })),
    places: places.map((place, id) => ({ ...place, id })),
    requirements: requirementsOf(old),
    rule: { veto: old.rule.veto, endsEarly: old.rule.endsEarly, answersAreFinal: true },
  };
}

/** `endedAt` stands for the time of a cancel, which was not stored. */
export function entriesFrom(old: OldTerms, terms: Terms, seats: readonly Seat[], endedAt = Date.now()): Entry[] {
  const answers = seats.flatMap((seat, position) => (isAnswer(seat) ? withBackupNamed(old, seat, position) : []));
  if (!old.version && old.participants.length > 0) answers.sort((a, b) => a.at - b.at);
  const used = usedRights(answers);
  const { sharesRights, placed } = progressOf(old, seats);
  const places = new Map(terms.places.map((place) => [keyOf(place), place]));
  const listed = new Map(terms.approvers.map((approver) => [approver.id, approver]));
  // A right that is only on loan stays free for another newcomer.
  const placesOf = (claims: Claim[]) => claims.flatMap((one) => (used.has(keyOf(one)) && places.get(keyOf(one))) || []);

  function entriesOf(answer: OldAnswer): Entry[] {
    const { voter, replaces = [], fills = [0], ...said } = answer;
    const to: Approver = listed.get(voter) ?? { id: voter, role: "unlisted", person: answer.by };
    const handovers = placesOf(replaces.filter(({ asNewcomer }) => asNewcomer)).map(({ id, approver }): Handover => {
      const by = listed.get(approver)?.person ?? answer.by;
      return { type: "passed_on", at: answer.at, by, to, places: [id], hasLeft: true };
    });
    const usedHere = placesOf([...claimsOf(answer), ...replaces.filter(({ asNewcomer }) => !asNewcomer)]);
    // A history has no way to share a place. Where one is shared, each approval is pinned to where it counts.
    const counted = sharesRights && answer.accept ? fills.filter((one) => one === placed.get(voter)) : fills;
    const entry: Answer = { type: "answered", approver: voter, ...said, fills: counted, places: idsOf(usedHere) };
    return [...handovers, entry];
  }
  const cancellation = ({ by, key = null, at = endedAt, reason, supersededBy }: OldCancellation): Cancellation => ({
    type: "canceled",
    at,
    by: by ?? { key },
    reason,
    supersededBy,
  });
  return [
    ...answers.flatMap(entriesOf),
    ...seats.filter(isCancellation).map(cancellation),
    ...(isDecided(old, seats) ? [{ type: "closed" } as const] : []),
  ];
}

const idsOf = (places: Place[]) => places.map(({ id }) => id);

/** In version 1, only the seat says whom a backup answered for. */
function withBackupNamed({ participants }: OldTerms, answer: OldAnswer, seat: number): OldAnswer {
  const isParticipant = answer.voter.startsWith("#") && Number(answer.voter.slice(1)) < participants.length;
  if (answer.fills || isParticipant || participants.length === 0) return answer;
  return { ...answer, replaces: [{ approver: approverIdAt(seat), requirement: 0 }] };
}

/** The handovers that come before an answer need no seat, since the answer names the rights that it replaces. */
export function seatFor(terms: Terms, entry: Entry | undefined): OldAnswer | OldCancellation {
  if (entry?.type === "canceled") {
    const { by, at, reason, supersededBy } = entry;
    return { canceled: true, ...("key" in by ? { by: null, key: by.key } : { by }), reason, supersededBy, at };
  }
  if (entry?.type !== "answered") throw new Error(`loop ${terms.id} is too old to take a ${entry?.type} entry`);
  const { type: _t, clickedAt: _c, approver: voter, places: ids, ...said } = entry;
  const places = ids.flatMap((id) => terms.places[id] ?? []);
  const isBackup = places.some(({ isSubstitute }) => isSubstitute);
  const replaces = places
    .filter(({ approver }) => approver !== voter)
    .map(({ approver, requirement, isSubstitute }) => ({
      approver,
      requirement,
      ...((isSubstitute || !isBackup) && { asNewcomer: true }),
    }));
  return { voter, ...said, ...(replaces.length > 0 && { replaces }) };
}

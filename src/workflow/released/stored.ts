import type { Deliveries } from "../../loop/deliveries.js";
import type { Answer } from "../../loop/entries.js";
import type { Person } from "../../loop/names.js";
import { approverIdAt, type Deciders, type Outcome, type Requirement, type Terms } from "../../loop/terms.js";

// What versions 1 and 2 of the workflow stored. Their loops have a fixed number of seats in place of a history. A seat
// is a durable promise that holds one answer or a cancel. Version 2 fills them in order. Version 1 stored each
// participant's answer in the seat with that participant's position.

/** What is now called a place. */
export interface Right {
  requirement: number;
  groups?: string[];
  from?: number;
}

interface Listed extends Person {
  groups?: string[];
  neverSignedIn?: boolean;
  /** With `require`, in place of `groups`. */
  rights?: Right[];
}

export interface OldTerms extends Omit<Terms, keyof Deciders> {
  /** Absent in version 1. */
  version?: 2;
  participants: Listed[];
  /** The requester's own seat, when they are named but may not decide. */
  barredSeat: number | null;
  rule: { required: number; veto: boolean; endsEarly: boolean };
  escalation: { at: number; backups: Listed[] } | null;
  /** These three come with `require`. */
  requirements?: Requirement[];
  backups?: Listed[];
  seats?: number;
}

export interface OldAnswer extends Omit<Answer, "type" | "approver" | "fills" | "places"> {
  /** The approver's id. */
  voter: string;
  /** Absent in version 1, which has one requirement. */
  fills?: number[];
  /** Other people's rights that it used: as a newcomer to their group, or else as a backup. */
  replaces?: { approver: string; requirement: number; asNewcomer?: boolean }[];
}

export interface OldCancellation {
  canceled: true;
  /** The requester, or null when a key was used. */
  by: Person | null;
  reason: string | null;
  supersededBy?: string;
  /** The releases themselves did not store these two. */
  key?: string | null;
  at?: number;
}

export type Seat = OldAnswer | OldCancellation | "open" | "closed";

/** The workflow's return value. */
export interface OldEnding {
  outcome: Outcome;
  at: number;
  seats: Seat[];
  cancellation: OldCancellation | null;
  deliveries: Deliveries;
}

/** The participants, then the backups. */
export function everyoneIn({ participants, backups, escalation, barredSeat }: OldTerms) {
  return [...participants, ...(backups ?? escalation?.backups ?? [])].map((listed, position) => {
    const isBackup = position >= participants.length;
    const { groups, rights = [{ requirement: 0, groups, from: isBackup ? escalation?.at : undefined }] } = listed;
    return { ...listed, id: approverIdAt(position), isBackup, isBarred: position === barredSeat, rights };
  });
}

export const requirementsOf = (old: OldTerms): Requirement[] =>
  old.requirements ?? [{ name: "", count: old.rule.required, stage: 1 }];

// Any rejection ends an open review, so it never needs more seats than approvals.
export const seatCount = (old: OldTerms) => old.seats ?? (old.participants.length || old.rule.required);

export const seatNumbers = (old: OldTerms) => Array.from({ length: seatCount(old) }, (_, seat) => seat);

export const openSeats = (seats: readonly Seat[]) => seats.flatMap((state, seat) => (state === "open" ? [seat] : []));

export const isAnswer = (seat: Seat | undefined): seat is OldAnswer => typeof seat === "object" && "voter" in seat;

export const isCancellation = (seat: Seat): seat is OldCancellation => typeof seat === "object" && "canceled" in seat;

import type { Deliveries } from "./deliveries.js";
import type { Person } from "./names.js";

// Spec, Answer, Cancellation and Ending are stored in the engine as JSON, for up to a year while a loop waits and for
// ever after. Add optional fields only; anything else needs a new workflow version.

export interface Rule {
  required: number;
  veto: boolean;
  /** False when the loop hears everyone out, even once the outcome is certain. */
  endsEarly: boolean;
}

/** A participant or a backup. */
export interface Invitee extends Person {
  /** The ids of the user groups that they were asked through. Absent if they were named directly. */
  groups?: string[];
  /** They have been invited to Slack but never signed in, so a DM alone would not reach them. */
  neverSignedIn?: boolean;
}

export type Format = "text" | "markdown" | "code" | "diff";

export interface Link {
  label: string;
  url: string;
}

/** The exact thing approved, such as a file and its hash. */
export interface Subject {
  name: string;
  digest: string;
}

/** Everything fixed when a loop is created. */
export interface Spec {
  id: string;
  /** Signs this loop's promise ids. Never leaves the server. */
  secret: string;
  /** The caller's id, and the name of its key. */
  owner: string;
  createdBy: string | null;
  createdAt: number;
  deadline: number;
  name: string;
  description: string;
  format: Format;
  links?: Link[];
  subject?: Subject;
  /** Every one-click approval in Slack asks once more. */
  confirm?: boolean;
  /** Empty for an open review. */
  participants: Invitee[];
  /** The requester's own seat, when they are named but may not decide. */
  barredSeat: number | null;
  rule: Rule;
  channel: string | null;
  threadTs: string | null;
  requester: Person | null;
  allowSelfApproval: boolean;
  requireReason: boolean;
  remindEvery: number | null;
  escalation: { at: number; backups: Invitee[] } | null;
  callbackUrl: string | null;
  metadata?: unknown;
  editable: boolean;
  choices: string[] | null;
  /** Whether there was a way to send messages when the loop was created. */
  notifies: boolean;
}

export type Via = "slack" | "link" | "api";

export interface Answer {
  /** The approver's id. */
  voter: string;
  by: Person;
  accept: boolean;
  comment: string | null;
  at: number;
  via: Via;
  choice?: string;
  edited?: string;
  /** The id of the backup who left a group, in whose place a newcomer to it answered. */
  replaces?: string;
}

/** A seat is the durable promise that holds one vote. Each participant has one; an open review has one for each approval. */
export type Seat = Answer | Cancellation | "open" | "closed";

/** A cancel takes a seat as an answer does, so that it and the last answer cannot both win. */
export interface Cancellation {
  canceled: true;
  /** The requester, or null when a key was used. */
  by: Person | null;
  reason: string | null;
}

export type Outcome = "accepted" | "rejected" | "timed_out" | "canceled";
export type Status = "PENDING" | "ACCEPTED" | "REJECTED";

/** The workflow's return value. */
export interface Ending {
  outcome: Outcome;
  at: number;
  seats: Seat[];
  cancellation: Cancellation | null;
  /** As they stood at the end, so that a result never changes. */
  deliveries: Deliveries;
}

export interface Loop {
  spec: Spec;
  seats: Seat[];
  ending: Ending | null;
}

export const isOpenReview = (spec: Spec) => spec.participants.length === 0;

export const isEscalated = (spec: Spec, now: number) => spec.escalation !== null && now >= spec.escalation.at;

// Any rejection ends an open review, so it never needs more seats than approvals.
export const seatCount = (spec: Spec) => (isOpenReview(spec) ? spec.rule.required : spec.participants.length);

export const seatNumbers = (spec: Spec) => Array.from({ length: seatCount(spec) }, (_, seat) => seat);

export const isAnswer = (seat: Seat | undefined): seat is Answer => typeof seat === "object" && "voter" in seat;

export const isCancellation = (seat: Seat): seat is Cancellation => typeof seat === "object" && "canceled" in seat;

export const statusOf = (outcome: Outcome | undefined): Status =>
  outcome === undefined ? "PENDING" : outcome === "accepted" ? "ACCEPTED" : "REJECTED";

/** The participants who could have answered and have not. */
export const silentParticipants = ({ spec, seats }: Loop) =>
  spec.participants.filter((_, seat) => seat !== spec.barredSeat && !isAnswer(seats[seat]));

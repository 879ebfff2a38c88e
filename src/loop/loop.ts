import type { Answers, Form } from "../form/form.js";
import type { Deliveries } from "./deliveries.js";
import type { Term } from "./differences.js";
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
  /** With `require`, in place of `groups`. */
  rights?: Right[];
}

export interface Requirement {
  name: string;
  count: number;
  stage: number;
}

/** One person's right to fill a place in one requirement. */
export interface Right {
  /** An index into the loop's requirements. */
  requirement: number;
  /** It lasts while they are in one of these user groups. Absent if they were named directly. */
  groups?: string[];
  /** A backup's right begins at this time. */
  from?: number;
  /** For a newcomer to a group: the id of the approver who left it. */
  inPlaceOf?: string;
}

/** Someone else's right that an answer has used up. */
export interface Replaced {
  approver: string;
  requirement: number;
  asNewcomer?: boolean;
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

/** The policy that a loop's terms were copied from, and a hash of what it said then. */
export interface PolicyStamp {
  name: string;
  digest: string;
}

/** Everything fixed when a loop is created. */
export interface Spec {
  /** The workflow's version. Absent in version 1. */
  version?: 2;
  id: string;
  /** Signs this loop's promise ids. Never leaves the server. */
  secret: string;
  /** The caller's id, and the name of its key. */
  owner: string;
  createdBy: string | null;
  /** Whether the creator was given the links that answer in people's names. Absent in older loops. */
  creatorHasLinks?: boolean;
  policy?: PolicyStamp;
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
  /** These three come with `require`. `rule.required` is then the number of places in all. */
  requirements?: Requirement[];
  backups?: Invitee[];
  seats?: number;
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
  /** An edit must be a JSON object. */
  editsJson?: boolean;
  choices: string[] | null;
  /** Names the loops that revise one another. */
  series?: string;
  concurrencyKey?: string;
  revision?: Revision;
  form?: Form;
  /** Whether there was a way to send messages when the loop was created. */
  notifies: boolean;
}

/** What a loop keeps of the version before it, which may itself be deleted one day. */
export interface Revision {
  of: string;
  number: number;
  /** The loops that were open, and are canceled before this one begins. */
  cancels: string[];
  outcome: Outcome;
  rejections: Pick<Answer, "by" | "comment">[];
  /** A unified diff of the text. Null if too much changed. */
  changes: string | null;
  /** What else is different. */
  differs?: Term[];
  /** The policy that the last version was under, if this one is not. */
  formerPolicy?: string;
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
  /** To the form. Only an approval has them. */
  answers?: Answers;
  /** The requirements that it may count for. Absent in version 1, which has only one. */
  fills?: number[];
  replaces?: Replaced[];
}

/** A seat is a durable promise that holds one answer. A loop has as many as it could need. */
export type Seat = Answer | Cancellation | "open" | "closed";

/** A cancel takes a seat as an answer does, so that it and the last answer cannot both win. */
export interface Cancellation {
  canceled: true;
  /** The requester, or null when a key was used. */
  by: Person | null;
  reason: string | null;
  supersededBy?: string;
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
  /** Arranged for reading: the first ones are the participants', in their order. */
  seats: Seat[];
  ending: Ending | null;
}

export const isOpenReview = (spec: Spec) => spec.participants.length === 0;

export const isEscalated = (spec: Spec, now: number) => spec.escalation !== null && now >= spec.escalation.at;

// Any rejection ends an open review, so it never needs more seats than approvals.
export const seatCount = (spec: Spec) =>
  spec.seats ?? (isOpenReview(spec) ? spec.rule.required : spec.participants.length);

export const seatNumbers = (spec: Spec) => Array.from({ length: seatCount(spec) }, (_, seat) => seat);

export const openSeats = (seats: readonly Seat[]) =>
  seats.map((_, seat) => seat).filter((seat) => seats[seat] === "open");

export const isAnswer = (seat: Seat | undefined): seat is Answer => typeof seat === "object" && "voter" in seat;

export const isCancellation = (seat: Seat): seat is Cancellation => typeof seat === "object" && "canceled" in seat;

export const statusOf = (outcome: Outcome | undefined): Status =>
  outcome === undefined ? "PENDING" : outcome === "accepted" ? "ACCEPTED" : "REJECTED";

/** The participants who could have answered and have not. */
export const silentParticipants = ({ spec, seats }: Loop) =>
  spec.participants.filter((_, seat) => seat !== spec.barredSeat && !isAnswer(seats[seat]));

import type { KeptCall } from "../call/shape.js";
import { rememberFor } from "../common/remember.js";
import type { Answers, Form } from "../form/form.js";
import type { Person } from "./names.js";
import type { Excerpt } from "./text.js";
import type { Extra } from "./yes.js";

// A loop's terms are everything that is fixed when it is created. They are stored as JSON, for up to a year while the
// loop waits and for ever after, so add optional fields only.

/** Someone who may answer a loop. However many places they hold, they have one answer. */
export interface Approver {
  /** The same whichever way they answer. `#0`, `#1`… for those whom the terms name or a place is passed to, or else a Slack id. */
  id: string;
  /** A participant is asked from the start, and a backup after a time. The terms do not name an unlisted approver. */
  role: "participant" | "backup" | "unlisted";
  person: Person;
  /** They are also the requester. They are still listed, but may not answer. */
  isBarred?: boolean;
  /** They have been invited to Slack but never signed in, so a DM alone would not reach them. */
  neverSignedIn?: boolean;
}

/** So many approvals, from different people who each hold a place in it. */
export interface Requirement {
  /** Empty for the single requirement of a loop that was made without `require`. */
  name: string;
  count: number;
  stage: number;
}

/** One person's right to count towards one requirement. "2 of 5" is a requirement with five places. */
export interface Place {
  /** Its index among the loop's places. */
  id: number;
  /** The id of the approver who holds it at the start. */
  approver: string;
  /** An index into the loop's requirements. */
  requirement: number;
  /** Its holder must be in one of these Slack user groups. Absent if they were named directly. */
  groups?: string[];
  /** A backup's place can be used from this time. */
  from?: number;
  /** Or from this long after its stage is first asked. `from` is then the earliest, and `standing` has the real time. */
  afterStage?: number;
  /** For the backups of a loop without `require`. It adds no vote: whoever uses it also uses up the place of a participant who has not answered. */
  isSubstitute?: boolean;
}

export interface Rule {
  /** One rejection ends the loop. */
  veto: boolean;
  /** False when the loop hears everyone out, even once the outcome is certain. */
  endsEarly: boolean;
  /**
   * Set for loops that began before there were histories. They take only answers and a cancel. No answer can be taken
   * back or replaced, none is taken before its stage, and a `closed` entry says when acceptance is out of reach.
   */
  answersAreFinal?: boolean;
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

/** How a loop ended as it began, with nobody asked. */
export interface Settlement {
  accept: boolean;
  /** For whoever asked. Routes without a key return it. */
  reason: string | null;
  /** The loop where the standing yes that allowed it was given. */
  allowedBy?: string;
  /** Who stopped its session. */
  stoppedBy?: Person;
}

/** What a policy's rules saw of someone who asked in Slack. */
export interface SlackRequester {
  email: string | null;
  /** Each by its id and its `@handle`. Null if no rule read them. */
  groups: string[] | null;
}

/** The part of the terms that says who decides, and by what rule. */
export interface Deciders {
  /** The participants, then the backups. Empty for an open review, which anyone in its channel may decide. */
  approvers: Approver[];
  places: Place[];
  requirements: Requirement[];
  rule: Rule;
  /** Who may be given a place: any full member, or these emails, Slack user ids and user group ids. */
  passOn?: true | string[];
  /** The loop has no approvers, and has ended at once. */
  settled?: Settlement;
}

export interface Terms extends Deciders {
  id: string;
  /** Signs this loop's promise ids. Never leaves the server. */
  secret: string;
  /** The caller's id, and the name of its key. */
  owner: string;
  createdBy: string | null;
  /** Whether the creator was given the links that answer in people's names. Absent in older loops. */
  creatorHasLinks?: boolean;
  policy?: PolicyStamp;
  /** The name of the policy's rule that matched. */
  routedBy?: string;
  slackRequester?: SlackRequester;
  createdAt: number;
  deadline: number;
  /** Never made from `values`, since a receipt holds it. People are shown `titleOf(terms)`. */
  name: string;
  /** The caller gave no name, so it is the policy's. */
  isUntitled?: boolean;
  description: string | Excerpt;
  format: Format;
  links?: Link[];
  subject?: Subject;
  /** Every one-click approval in Slack asks once more. */
  confirm?: boolean;
  channel: string | null;
  threadTs: string | null;
  requester: Person | null;
  /** A key named an approver as the requester, which takes away their say. They are told so. */
  barsRequester?: boolean;
  allowSelfApproval: boolean;
  requireReason: boolean;
  remindEvery: number | null;
  callbackUrl: string | null;
  metadata?: unknown;
  editable: boolean;
  /** An edit must be a JSON object. */
  editsJson?: boolean;
  choices: string[] | null;
  /** Which of an edit, a choice and answers the policy itself asks for. The caller asked for any other. */
  offeredByPolicy?: Extra[];
  /** A name shared by the loops that revise one another. */
  series?: string;
  /** Other series that this loop carries on, because it superseded one of their loops by name. */
  continues?: string[];
  /** Earlier loops of those series whose yes, given or still to come, can no longer be spent. */
  outdates?: string[];
  concurrencyKey?: string;
  concurrencyOrder?: number;
  revision?: Revision;
  form?: Form;
  /** The policy's fields, and what the requester gave for them. No route without a key may return the values. */
  fields?: Form;
  values?: Answers;
  /** The tool call that it asks about. */
  call?: KeptCall;
  /** A standing yes may be given: for so long, and for the later calls that have the same `scope`. */
  grantable?: { scope: string; lasts: number };
  /** How often its session had been stopped when it began. */
  stopsBefore?: number;
  /** Whether there was a way to send messages when the loop was created. */
  notifies: boolean;
}

/** Terms with all of their text, however long. */
export type WholeTerms = Terms & { description: string };

export type Outcome = "accepted" | "rejected" | "timed_out" | "canceled";

/** What can differ between two versions of a request, besides the text. */
export type Difference = "policy" | "approvers" | "rule" | "subject" | "links" | "choices" | "questions";

/** What a loop keeps of the version before it, which may itself be deleted one day. */
export interface Revision {
  of: string;
  number: number;
  /** The loops that were open, and are canceled before this one begins. */
  cancels: string[];
  outcome: Outcome;
  rejections: { by: Person; comment: string | null }[];
  /** The number of the version that got those rejections, if it is not the last. */
  rejectedVersion?: number;
  /** A unified diff of the text. Null if too much changed. */
  changes: string | null;
  differs?: Difference[];
  /** A line for each value that changed. */
  changedValues?: string[];
  /** The policy that the last version was under, if this one is not. */
  formerPolicy?: string;
}

/** The owner of loops that were made in Slack. */
export const SLACK_OWNER = "slack";

/** The id of the approver whom the terms list at this position. */
export const approverIdAt = (position: number) => `#${position}`;

export const isOpenReview = ({ approvers, settled }: Deciders) => approvers.length === 0 && !settled;

/** Whether the loop was made with `require`. That changes how it is shown, and not how it is counted. */
export const hasNamedRequirements = ({ requirements }: Deciders) => requirements.some(({ name }) => name !== "");

export const approvalsNeeded = ({ requirements }: Deciders) => requirements.reduce((sum, { count }) => sum + count, 0);

export const participantsOf = rememberFor(({ approvers }: Deciders) =>
  approvers.filter(({ role }) => role === "participant"),
);

export const stagesOf = ({ requirements }: Deciders) =>
  [...new Set(requirements.map(({ stage }) => stage))].sort((a, b) => a - b);

/** The Slack user groups that anyone was asked through. */
export const groupsOf = rememberFor(({ places }: Deciders) => [
  ...new Set(places.flatMap(({ groups }) => groups ?? [])),
]);

/** When backups are called on. */
export const escalationTimes = ({ places }: Deciders) => [...new Set(places.flatMap(({ from }) => from ?? []))];

/** When the backups of a loop without `require` may answer for others, if it has any. */
export const substitutesFrom = ({ places }: Deciders) => places.find(({ isSubstitute }) => isSubstitute)?.from;

export const hasBegun = ({ from = 0 }: Place, now: number) => now >= from;

import type { Answers } from "../form/form.js";
import type { Person } from "./names.js";
import type { Approver } from "./terms.js";

// Whatever happens to a loop is an entry in its history. Entries are stored as JSON, so add optional fields only.
//
// A new kind of entry needs four things: its shape here, its effect in `standing.ts`, a function in `actions.ts` that
// says who may add it and when, and its public form in `history.ts`. A verb in `service/` then calls that function.
// That function must refuse where `rule.answersAreFinal`. Give the entry an `approver` only if it sets or removes that
// person's answer. Any entry but an answer has all of the loop's messages brought up to date (`workflow/tasks.ts`).

export type Entry = Answer | Withdrawal | Handover | Note | Regrouping | Cancellation | Closing;

export type Via = "slack" | "link" | "api";

/** When and how a person did something. */
export interface Occurrence {
  at: number;
  via: Via;
  /** In Slack: when the button was pressed, by Slack's clock. A click that is delivered again has the same time. */
  clickedAt?: number;
  /** That button opened a dialog, which was submitted some time later. */
  isFromDialog?: boolean;
}

interface ByApprover extends Occurrence {
  /** The approver's id. */
  approver: string;
  by: Person;
}

/** What a person says when they answer. Only an approval has a choice, an edit or answers to a form. */
export interface Verdict {
  accept: boolean;
  comment: string | null;
  choice?: string;
  edited?: string;
  answers?: Answers;
}

export interface Answer extends ByApprover, Verdict {
  type: "answered";
  /** The requirements that it may count for. Someone in two groups has two, and counts for one. */
  fills: number[];
  /** The ids of the places that it uses: one for each of those, and any that a backup answers for. */
  places: number[];
  /** It takes back the same approver's earlier answer. */
  replacesEarlier?: boolean;
  /** It is a standing yes, which also allows later calls until this time. */
  standsUntil?: number;
}

/** An approver takes their answer back. */
export interface Withdrawal extends ByApprover {
  type: "withdrew";
}

/** Places go from one person to another. */
export interface Handover extends Partial<Occurrence> {
  type: "passed_on";
  at: number;
  /** The id of the approver who chose to pass them on. They then no longer depend on any user group. */
  from?: string;
  by: Person;
  to: Approver;
  places: number[];
  /** `by` has left the user group that the places belong to, and `to` is in it. */
  hasLeft?: boolean;
}

/** A remark, which changes neither the text nor any answer. */
export interface Note extends Occurrence {
  type: "noted";
  by: Person | { key: string | null };
  text: string;
  /** The position, among the notes, of the one whose Reply button was pressed. */
  replyTo?: number;
}

/** How the user groups differ from the places. It replaces the last one, gives no right to answer, and is in no record. */
export interface Regrouping {
  type: "regrouped";
  at: number;
  /** The places whose holders have left their groups, or been deactivated. */
  left: { place: number; holder: string }[];
  /** Those who could take one of them, and the groups that each is in. */
  takers: { person: Person & { slackId: string }; groups: string[] }[];
}

export interface Cancellation {
  type: "canceled";
  at: number;
  /** The requester, or the name of a key. */
  by: Person | { key: string | null };
  reason: string | null;
  supersededBy?: string;
  /** `by` stopped the loop's session, which counts as a rejection. */
  isStop?: boolean;
}

/** The deadline has passed, so nothing more can be added. Nobody did this, and records leave it out. */
export interface Closing {
  type: "closed";
}

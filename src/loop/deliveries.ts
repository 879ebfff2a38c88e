import type { Person } from "./names.js";

/** What became of one message. Kept in the catalog, so the fields are a stored format. */
export interface Delivery {
  state: "pending" | "sent" | "failed";
  via: "slack" | "email" | "webhook";
  error?: string;
  /** It failed for a token or a scope, which an operator may yet put right. */
  needsSetup?: boolean;
  /** The Slack account that was found for the recipient. */
  slackId?: string;
  /** Where the message is in Slack. */
  channel?: string;
  ts?: string;
  threadTs?: string;
  /** Its thread took no replies, so it goes at the top level. */
  threadRefused?: boolean;
  /** That account has been invited, but nobody has signed in to it. */
  neverSignedIn?: boolean;
  /** For a shared card: the people it mentions who are in the channel, since a mention notifies nobody else. */
  notified?: string[];
  /** The last check that the message is still there. */
  checked?: number;
  /** The last post may have arrived, and nobody has looked yet. */
  unsure?: boolean;
  /** When to look once more, for a call that Slack may carry out late. */
  recheckAt?: number;
  /** How often a webhook has been tried. */
  attempts?: number;
  /** Who was away when Slack was last asked. */
  absences?: Absence[];
}

/** An approver's id, and the words of their Slack status. */
export interface Absence {
  approver: string;
  status: string;
}

/** A loop's deliveries, by key. */
export type Deliveries = Record<string, Delivery | undefined>;

/** The keys that deliveries are kept under. They are a stored format too. */
export const deliveryKey = {
  card: (person: Person) => `card:${person.slackId ?? person.email}`,
  email: (person: Person) => `email:${person.email}`,
  channel: "channel",
  /** A reminder about the message with this key. */
  reminder: (round: number, about: string) =>
    about === "channel" ? `reminder:${round}` : `reminder:${round}:${about}`,
  /** Tells the requester how the loop ended. */
  outcome: "outcome",
  outcomeEmail: "outcome:email",
  /** Tells the requester that the channel refused the card. */
  trouble: "trouble",
  /** Tells the requester that too few approvers can be reached. */
  unreached: "unreached",
  unreachedEmail: "unreached:email",
  /** Tells an approver that a key named them as the requester. */
  barred: "barred",
  barredEmail: "barred:email",
  /** Who is away, which is no message, and the one that tells the requester. */
  absences: "absences",
  away: "away",
  /** Tells one person of the entry at this position: a note, or a place that was passed on. */
  news: (entry: number, reader: string) => `news:${entry}:${reader}`,
  /** Present once the cards of an approved call may say that its yes has not been used. */
  unused: "unused",
  /** Kept under a session's id instead of a loop's: its message in one place. */
  session: (to: string, threadTs?: string | null) => (threadTs ? `session:${to}:${threadTs}` : `session:${to}`),
  webhook: "webhook",
  /** Present once every message about the loop's end has gone out. */
  closing: "closing",
} as const;

/** A person with the Slack id that was found for their email, if one was. */
export const asKnown = (person: Person, deliveries: Deliveries, key = deliveryKey.card(person)): Person => ({
  email: person.email,
  slackId: person.slackId ?? deliveries[key]?.slackId ?? null,
});

export const requesterAsKnown = ({ requester }: { requester: Person | null }, deliveries: Deliveries) =>
  requester && asKnown(requester, deliveries, deliveryKey.outcome);

/** Said wherever the request is shown, if Slack was asked for the requester and does not know them. */
export const requesterWarning = (terms: { allowSelfApproval: boolean }, deliveries: Deliveries) =>
  !terms.allowSelfApproval && deliveries[deliveryKey.outcome]?.error === "users_not_found"
    ? "Slack does not know the requester, so they could not be kept from approving under another address."
    : undefined;

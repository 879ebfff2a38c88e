import { type Approver, approversOf, isAwaited, isBarred } from "../loop/approvers.js";
import { type Deliveries, type Delivery, deliveryKey } from "../loop/deliveries.js";
import { isAnswer, type Loop, type Spec } from "../loop/loop.js";
import type { Person } from "../loop/names.js";
import type { Occasion } from "../workflow/ports.js";

// Which messages a loop should have now. This only makes the list: senders carry it out, and skip what is already so.
// A message that depends on another's fate joins the list once that fate is in the deliveries.

/** Whose card or reminder it is. */
export type Reader = Approver | "channel";

export type Content = { kind: "card" | "reminder"; reader: Reader } | { kind: "outcome" | "posting-trouble" };

export interface PlannedMessage {
  /** Its delivery's key. */
  key: string;
  via: "slack" | "email";
  /** An email address, a Slack user's id, or a channel's id or `#name`. */
  to: string;
  threadTs?: string | null;
  content: Content;
  /** Nothing but the count of answers has changed, so it can wait behind others. */
  onlyTally?: boolean;
}

/** Someone whose Slack account must be looked up, and the delivery that records what was found. */
export interface Lookup {
  key: string;
  person: Person;
}

export interface Situation {
  loop: Loop;
  deliveries: Deliveries;
  occasion: Occasion;
  /** The ways of sending that this server has. */
  has: { slack: boolean; email: boolean };
}

export function planMessages(situation: Situation): PlannedMessage[] {
  const lookups = planLookups(situation);
  return [
    ...toChannel(situation, lookups),
    ...asked(situation).flatMap((approver) => toApprover(situation, approver, lookups)),
    ...toRequester(situation),
  ];
}

export function planLookups(situation: Situation): Lookup[] {
  const { loop, deliveries, has } = situation;
  const { requester } = loop.spec;
  if (!has.slack) return [];
  return [
    ...(requester ? [{ key: deliveryKey.outcome, person: requester }] : []),
    ...asked(situation).map(({ person }) => ({ key: deliveryKey.card(person), person })),
  ].filter(({ key, person }) => !accountOf(person, deliveries[key]) && deliveries[key]?.state !== "failed");
}

/** Slack allows about 50 updates a minute, and a live tally on n DMs takes n updates for each of n answers. */
export const showsLiveTally = (spec: Spec) => spec.participants.length <= 10;

/** A person has both an id and an email only if Slack vouched for the account when the loop was created. */
const accountOf = ({ slackId, email }: Person, delivery: Delivery | undefined) =>
  slackId && email ? slackId : delivery?.slackId;

/** The participants, and the backups once the loop has escalated. */
function asked({ loop, deliveries, occasion }: Situation): Approver[] {
  return approversOf(loop.spec).filter(
    ({ role, person }) =>
      role === "participant" ||
      occasion.kind === "escalated" ||
      deliveries[deliveryKey.card(person)] ||
      deliveries[deliveryKey.email(person)],
  );
}

function toChannel({ loop: { spec }, deliveries, occasion, has }: Situation, lookups: Lookup[]): PlannedMessage[] {
  const key = deliveryKey.channel;
  const { channel, ts, state } = deliveries[key] ?? {};
  if (!spec.channel || !has.slack || state === "failed") return [];
  // The card mentions people, and only its first version notifies them. Escalation adds people to mention.
  if (lookups.length > 0 && (!ts || occasion.kind === "escalated")) return [];
  const card: PlannedMessage = {
    key,
    via: "slack",
    to: channel ?? spec.channel,
    threadTs: spec.threadTs,
    content: { kind: "card", reader: "channel" },
    onlyTally: occasion.kind === "answered",
  };
  return [
    card,
    ...(channel ? reminderOf(card, "channel", occasion, { to: channel, threadTs: spec.threadTs ?? ts }) : []),
  ];
}

function toApprover(situation: Situation, approver: Approver, lookups: Lookup[]): PlannedMessage[] {
  const { loop, deliveries, occasion, has } = situation;
  if (isBarred(loop.spec, approver)) return [];
  const key = deliveryKey.card(approver.person);
  const own = deliveries[key];
  const to = accountOf(approver.person, own);
  if (!has.slack || (!to && own?.state === "failed")) return letters(situation, approver);
  if (!to || !needsDirectMessage(situation, approver, own)) return [];
  if (own?.state === "failed") return letters(situation, approver);
  // The card mentions the requester, and from the escalation on the backups too.
  if (!own?.ts && lookups.some((lookup) => lookup.key === deliveryKey.outcome)) return [];
  if (own?.ts && occasion.kind === "escalated" && lookups.length > 0) return [];

  const onlyTally = occasion.kind === "answered" && !isAnswerByOrFor(loop, occasion.seat, approver);
  if (onlyTally && !showsLiveTally(loop.spec)) return [];
  const card: PlannedMessage = { key, via: "slack", to, content: { kind: "card", reader: approver }, onlyTally };
  const needsReminder = own?.channel && isAwaited(loop, approver);
  return [card, ...(needsReminder ? reminderOf(card, approver, occasion, { to: own.channel, threadTs: own.ts }) : [])];
}

/** Backups always get a DM, since they may not be in the channel. A DM that may have been posted is kept current. */
function needsDirectMessage({ loop, deliveries }: Situation, { role }: Approver, own: Delivery | undefined): boolean {
  const hasSharedCard = loop.spec.channel !== null && deliveries[deliveryKey.channel]?.state !== "failed";
  return role === "backup" || !hasSharedCard || Boolean(own?.ts || own?.unsure || own?.recheckAt);
}

/** Whether the answer in this seat is the approver's own, or was given in their place. */
function isAnswerByOrFor({ seats }: Loop, seat: number, approver: Approver): boolean {
  const answer = seats[seat];
  return seat === approver.seat || (isAnswer(answer) && answer.voter === approver.id);
}

function letters({ loop, deliveries, occasion, has }: Situation, approver: Approver): PlannedMessage[] {
  const { email } = approver.person;
  if (!has.email || !email || !isAwaited(loop, approver)) return [];
  const key = deliveryKey.email(approver.person);
  const letter: PlannedMessage = { key, via: "email", to: email, content: { kind: "card", reader: approver } };
  if (deliveries[key]?.state === "sent") return reminderOf(letter, approver, occasion);
  // The task that first asks someone keeps retrying their letter. Any other task would only be held up by it.
  const isFirstAsking = occasion.kind === (approver.role === "backup" ? "escalated" : "opened");
  return isFirstAsking || !deliveries[key] ? [letter] : [];
}

function reminderOf(
  first: PlannedMessage,
  reader: Reader,
  occasion: Occasion,
  { to = first.to, threadTs }: Partial<PlannedMessage> = {},
): PlannedMessage[] {
  if (occasion.kind !== "reminder") return [];
  const key = deliveryKey.reminder(occasion.round, first.key);
  return [{ key, via: first.via, to, threadTs, content: { kind: "reminder", reader } }];
}

function toRequester({ loop: { spec, ending }, deliveries, has }: Situation): PlannedMessage[] {
  const { requester } = spec;
  if (!requester) return [];
  const outcome = deliveries[deliveryKey.outcome];
  const to = has.slack && accountOf(requester, outcome);
  const messages: PlannedMessage[] = [];
  // Once it has been sent, the warning is kept current. While the card is being tried again, there is no news.
  const shared = deliveries[deliveryKey.channel]?.state;
  if (to && (deliveries[deliveryKey.trouble] ? shared !== "pending" : !ending && shared === "failed")) {
    messages.push({ key: deliveryKey.trouble, via: "slack", to, content: { kind: "posting-trouble" } });
  }
  if (!ending) return messages;
  const content = { kind: "outcome" } as const;
  if (has.slack && outcome?.state !== "failed") {
    if (to) messages.push({ key: deliveryKey.outcome, via: "slack", to, content });
  } else if (has.email && requester.email) {
    messages.push({ key: deliveryKey.outcomeEmail, via: "email", to: requester.email, content });
  }
  return messages;
}

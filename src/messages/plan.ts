import { neededButAway } from "../loop/away.js";
import { asKnown, type Deliveries, type Delivery, deliveryKey } from "../loop/deliveries.js";
import type { Loop } from "../loop/loop.js";
import type { Person } from "../loop/names.js";
import { isNotifiedBy, missingApprovers } from "../loop/reach.js";
import { sessionIdOf } from "../loop/session.js";
import { isOver, standingOf } from "../loop/standing.js";
import { type Approver, hasNamedRequirements, isOpenReview, participantsOf, type Terms } from "../loop/terms.js";
import type { Occasion } from "../workflow/ports.js";
import { type News, planNews } from "./news.js";

// Which messages a loop should have now. This only makes the list: senders carry it out, and skip what is already so.
// A message that depends on another's fate joins the list once that fate is in the deliveries.

/** Whose card or reminder it is. */
export type Reader = Approver | "channel";

export type Content =
  | News
  | { kind: "card" | "reminder"; reader: Reader }
  | { kind: "outcome" | "posting-trouble" | "away" | "barred" }
  | { kind: "unreached"; sendsMail: boolean };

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
  /** Someone still needs this card, so one that is gone is posted again. */
  replaceIfGone?: boolean;
  /** Make sure that it is still there, and then record this number as `checked`. */
  check?: number;
  /** Find out which of these people it notifies. */
  mentions?: string[];
  /** A card that goes in the thread of this session's message. */
  session?: string;
  /** It would notify nobody from inside that thread, so it is shown outside too. */
  broadcasts?: boolean;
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
  now: number;
  /** The ways of sending that this server has. */
  has: { slack: boolean; email: boolean };
}

export function planMessages(situation: Situation): PlannedMessage[] {
  const lookups = planLookups(situation);
  return [
    ...toChannel(situation, lookups),
    ...asked(situation).flatMap((approver) => toApprover(situation, approver, lookups)),
    ...toRequester(situation),
    ...planNews(situation),
  ];
}

export function planLookups(situation: Situation): Lookup[] {
  const { loop, deliveries, has } = situation;
  const { requester } = loop.terms;
  if (!has.slack) return [];
  return [
    ...(requester ? [{ key: deliveryKey.outcome, person: requester }] : []),
    ...asked(situation).map(({ person }) => ({ key: deliveryKey.card(person), person })),
  ].filter(({ key, person }) => !accountOf(person, deliveries[key]) && deliveries[key]?.state !== "failed");
}

/** Slack allows about 50 updates a minute, and a live tally on n DMs takes n updates for each of n answers. */
export const showsLiveTally = (terms: Terms) => participantsOf(terms).length <= 10;

/** A person has both an id and an email only if Slack vouched for the account when the loop was created. */
const accountOf = ({ slackId, email }: Person, delivery: Delivery | undefined) =>
  slackId && email ? slackId : delivery?.slackId;

/** Those who have been asked, and those whose turn has come. */
function asked({ loop, deliveries, occasion, now }: Situation): Approver[] {
  // The engine's clock called for the escalation, and ours may be behind it.
  const time = occasion.kind === "escalated" ? Math.max(now, occasion.at ?? Infinity) : now;
  const standing = standingOf(loop);
  return standing.everyone.filter(
    (approver) =>
      (approver.role === "participant" && !hasNamedRequirements(loop.terms)) ||
      deliveries[deliveryKey.card(approver.person)] ||
      deliveries[deliveryKey.email(approver.person)] ||
      standing.isAwaited(approver, time),
  );
}

/** A reminder checks first that its card is still there, and so does word from Slack that one may be gone. */
const checkOf = (occasion: Occasion) =>
  occasion.kind === "reminder" ? occasion.round : occasion.kind === "doubt" ? occasion.at : undefined;

function toChannel({ loop, deliveries, occasion, has }: Situation, lookups: Lookup[]): PlannedMessage[] {
  const { terms } = loop;
  const key = deliveryKey.channel;
  const { channel, ts, threadTs, threadRefused, state, notified, checked } = deliveries[key] ?? {};
  if (!terms.channel || !has.slack || state === "failed") return [];
  // The card mentions people, and only its first version notifies them. Escalation adds people to mention.
  if (lookups.length > 0 && (!ts || occasion.kind === "escalated")) return [];
  const check = checkOf(occasion);
  const mentions = standingOf(loop).waitingFor.flatMap((person) => asKnown(person, deliveries).slackId ?? []);
  const session = sessionIdOf(terms);
  const card: PlannedMessage = {
    key,
    via: "slack",
    to: channel ?? terms.channel,
    threadTs: terms.threadTs,
    session,
    broadcasts: session !== undefined && !terms.threadTs && isOpenReview(terms),
    content: { kind: "card", reader: "channel" },
    onlyTally: occasion.kind === "answered",
    replaceIfGone: !isOver(loop),
    check,
    mentions:
      !isOpenReview(terms) && (!ts || (!isOver(loop) && (!notified || check)))
        ? [...new Set([...(notified ?? []), ...mentions])]
        : undefined,
  };
  const thread = { to: channel, threadTs: threadRefused ? ts : (terms.threadTs ?? threadTs ?? ts) };
  return [card, ...(ts && checked === check ? reminderOf(card, "channel", occasion, thread) : [])];
}

function toApprover(situation: Situation, approver: Approver, lookups: Lookup[]): PlannedMessage[] {
  const { deliveries, has } = situation;
  if (approver.isBarred) return [];
  const own = deliveries[deliveryKey.card(approver.person)];
  const to = accountOf(approver.person, own);
  if (!has.slack || (!to && own?.state === "failed")) return letters(situation, approver);
  if (!to) return [];
  const mailToo = approver.neverSignedIn || own?.neverSignedIn ? letters(situation, approver) : [];
  if (!needsDirectMessage(situation, approver, to)) return mailToo;
  if (own?.state === "failed") return letters(situation, approver);
  return [...directMessages(situation, approver, to, lookups), ...mailToo];
}

/** Whoever a shared card does not notify gets a DM. One that may have been posted is kept current. */
function needsDirectMessage({ loop, deliveries }: Situation, approver: Approver, slackId: string): boolean {
  const own = deliveries[deliveryKey.card(approver.person)];
  if (approver.role === "backup" || !loop.terms.channel || own?.ts || own?.unsure || own?.recheckAt) return true;
  const shared = deliveries[deliveryKey.channel];
  if (!shared || shared.state === "pending" || !standingOf(loop).isAwaited(approver)) return false;
  return shared.state === "failed" || !isNotifiedBy(shared, slackId);
}

function directMessages(situation: Situation, approver: Approver, to: string, lookups: Lookup[]): PlannedMessage[] {
  const { loop, deliveries, occasion } = situation;
  const key = deliveryKey.card(approver.person);
  const { channel, ts, threadTs = ts, checked } = deliveries[key] ?? {};
  // The card mentions the requester, and from the escalation on the backups too.
  if (!ts && lookups.some((lookup) => lookup.key === deliveryKey.outcome)) return [];
  if (ts && occasion.kind === "escalated" && lookups.length > 0) return [];

  const isFallback = !ts && loop.terms.channel !== null;
  const onlyTally = occasion.kind === "answered" && !isFallback && !isByOrFor(loop, occasion.approver, approver);
  if (onlyTally && !showsLiveTally(loop.terms)) return [];
  const awaited = standingOf(loop).isAwaited(approver);
  const check = awaited ? checkOf(occasion) : undefined;
  const content = { kind: "card", reader: approver } as const;
  const session = sessionIdOf(loop.terms);
  const card: PlannedMessage = { key, via: "slack", to, content, onlyTally, replaceIfGone: awaited, check, session };
  const isDue = awaited && ts && checked === check;
  return [card, ...(isDue ? reminderOf(card, approver, occasion, { to: channel, threadTs }) : [])];
}

/** Whether the answer of the approver with the id `from` is this approver's own, or was given in their place. */
function isByOrFor(loop: Loop, from: string | undefined, { id }: Approver): boolean {
  if (from === undefined || from === id) return true;
  const places = standingOf(loop).answerOf({ id: from })?.places ?? [];
  return places.some((place) => loop.terms.places[place]?.approver === id);
}

function letters({ loop, deliveries, occasion, has }: Situation, approver: Approver): PlannedMessage[] {
  const { email } = approver.person;
  if (!has.email || !email || !standingOf(loop).isAwaited(approver)) return [];
  // A link needs a place, and a newcomer gets one only by answering in Slack.
  if (standingOf(loop).newcomers.includes(approver)) return [];
  const key = deliveryKey.email(approver.person);
  const letter: PlannedMessage = { key, via: "email", to: email, content: { kind: "card", reader: approver } };
  if (deliveries[key]?.state === "sent") return reminderOf(letter, approver, occasion);
  // The task that first asks someone keeps retrying their letter. Any other task would only be held up by it.
  const isFirstAsking = occasion.kind === "opened" || occasion.kind === "escalated";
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

function toRequester({ loop, deliveries, has }: Situation): PlannedMessage[] {
  const { requester } = loop.terms;
  if (!requester) return [];
  const lookup = deliveries[deliveryKey.outcome];
  const to = has.slack && accountOf(requester, lookup);
  const inSlack = (key: string, content: Content): PlannedMessage[] => (to ? [{ key, via: "slack", to, content }] : []);
  const anyhow = (key: string, emailKey: string, content: Content): PlannedMessage[] => {
    const slackFailed = !has.slack || (to ? deliveries[key] : lookup)?.state === "failed";
    if (!slackFailed) return inSlack(key, content);
    return has.email && requester.email ? [{ key: emailKey, via: "email", to: requester.email, content }] : [];
  };

  // Once a warning has been sent it is kept current. While the card is being tried again, there is no news of it.
  const shared = deliveries[deliveryKey.channel]?.state;
  const hasTrouble = deliveries[deliveryKey.trouble] ? shared !== "pending" : !loop.ending && shared === "failed";
  const isUnreached = deliveries[deliveryKey.unreached]?.ts || missingApprovers(loop, deliveries, has.email).length > 0;
  const unreached = { kind: "unreached", sendsMail: has.email } as const;
  const isAway =
    deliveries[deliveryKey.away] || neededButAway(loop, deliveries[deliveryKey.absences]?.absences).length > 0;
  const isBarred = loop.terms.barsRequester && (deliveries[deliveryKey.barred] || !isOver(loop));
  // The agent is told how each of its calls ends, and a person would get dozens of notices.
  const wantsOutcome = loop.ending && !sessionIdOf(loop.terms);
  return [
    ...(isBarred ? anyhow(deliveryKey.barred, deliveryKey.barredEmail, { kind: "barred" }) : []),
    ...(isAway ? inSlack(deliveryKey.away, { kind: "away" }) : []),
    ...(hasTrouble ? inSlack(deliveryKey.trouble, { kind: "posting-trouble" }) : []),
    ...(isUnreached ? anyhow(deliveryKey.unreached, deliveryKey.unreachedEmail, unreached) : []),
    ...(wantsOutcome ? anyhow(deliveryKey.outcome, deliveryKey.outcomeEmail, { kind: "outcome" }) : []),
  ];
}

import type { KnownBlock } from "@slack/types";
import { listOf, revealHidden } from "../../common/text.js";
import { explainAway, neededButAway } from "../../loop/away.js";
import { deliveryKey } from "../../loop/deliveries.js";
import { approvalCount, describeRule } from "../../loop/describe.js";
import { explainMissing, missingApprovers } from "../../loop/reach.js";
import { isOver, standingOf } from "../../loop/standing.js";
import { type Approver, isOpenReview, participantsOf, type Terms } from "../../loop/terms.js";
import { titleOf } from "../../loop/values.js";
import { outcomeWord, settledBy } from "../../loop/wording.js";
import { escaped } from "../markup.js";
import { actions, button, cancelButton } from "./buttons.js";
import { addressee } from "./closed-call.js";
import { plainReply } from "./replies.js";
import {
  answerLines,
  askedBy,
  deadlineOf,
  lines,
  mentionAll,
  progressLine,
  remarks,
  type Snapshot,
  verdict,
} from "./summary.js";
import { aside, line, type Message, mention, moment, notification, plain, type Reply } from "./text.js";
import { heading } from "./values.js";

const place = (channel: string | null) => (channel?.startsWith("#") ? escaped(channel) : `<#${channel}>`);

const reasonOf = ({ settled }: Terms): KnownBlock[] =>
  settled?.reason ? [{ type: "section", text: plain(revealHidden(settled.reason)) }] : [];

export function outcomeNotice(snapshot: Snapshot): Message | undefined {
  const { terms, ending } = snapshot.loop;
  if (!ending) return undefined;
  return {
    text: notification(outcomeWord(terms, ending.outcome), titleOf(terms)),
    blocks: [
      line(verdict(snapshot, ending.outcome)),
      heading(terms),
      aside("Your request has ended."),
      ...reasonOf(terms),
      ...progressLine(snapshot),
      ...answerLines(snapshot),
      ...remarks(snapshot, { count: 10, characters: 3200 }),
      ...(ending.outcome === "rejected" ? [actions(button("Revise…", "revise", terms.id))] : []),
    ],
  };
}

export function personalReminder(snapshot: Snapshot, reader: Approver): Reply | undefined {
  const { loop } = snapshot;
  const { terms } = loop;
  if (!standingOf(loop).isAwaited(reader)) return undefined;
  const to = addressee(snapshot, reader);
  return {
    text: to + notification("Reminder", titleOf(terms)),
    blocks: [line(`🔔 ${to}Reminder: this is still waiting for you. ${deadlineOf(terms)}.`), heading(terms)],
    reply_broadcast: !to,
  };
}

export function channelReminder(snapshot: Snapshot): Reply | undefined {
  const { loop } = snapshot;
  const { terms } = loop;
  if (isOver(loop)) return undefined;
  const awaited = isOpenReview(terms)
    ? `a decision (${approvalCount(loop)} so far)`
    : mentionAll(snapshot, standingOf(loop).waitingFor) || "a decision";
  return {
    text: notification("Reminder", titleOf(terms)),
    blocks: [...lines(`🔔 Reminder: still waiting for ${awaited}.`), heading(terms), aside(deadlineOf(terms))],
    // With nobody to mention, a reply would stay unseen in its thread.
    reply_broadcast: isOpenReview(terms),
  };
}

/** Tells the requester that the channel refused the card and what to do, and later that there is nothing left to do. */
export function postingTrouble(snapshot: Snapshot): Message {
  const { terms, ending } = snapshot.loop;
  const { state, error = "error" } = snapshot.deliveries[deliveryKey.channel] ?? {};
  if (state !== "failed" || (ending && isOpenReview(terms))) {
    const news = state === "failed" ? "This ended without being posted" : "Posted after all";
    return {
      text: notification(news, titleOf(terms)),
      blocks: [heading(terms), line(`${news} in ${place(terms.channel)}.`)],
    };
  }
  const cause = /not_in_channel|channel_not_found/.test(error)
    ? "I am not a member there"
    : error === "is_archived"
      ? "it is archived"
      : `Slack answered \`${escaped(error)}\``;
  const next = isOpenReview(terms)
    ? "*Nobody can answer it yet.* Invite me there with `/invite @Loopgate`, then try again."
    : "The approvers got it as a direct message instead. To post there next time, use `/invite @Loopgate`.";
  return {
    text: notification("Could not post", titleOf(terms)),
    blocks: [
      heading(terms),
      line(`⚠️ I could not post this in ${place(terms.channel)}: ${cause}. ${next}`),
      ...(isOpenReview(terms) ? [actions(button("Try again", "repost", terms.id), cancelButton(terms.id))] : []),
    ],
  };
}

/** Tells the requester who could not be reached, and later that this no longer matters. */
export function unreachedNotice({ loop, deliveries }: Snapshot, sendsMail: boolean): Message {
  const { terms } = loop;
  const missing = missingApprovers(loop, deliveries, sendsMail);
  if (missing.length === 0) {
    const news = isOver(loop)
      ? "Some approvers could not be reached, and this has ended"
      : "Enough approvers can be reached now";
    return { text: notification(news, titleOf(terms)), blocks: [line(`${news}.`), heading(terms)] };
  }
  return {
    text: notification("Could not reach the approvers", titleOf(terms)),
    blocks: [
      line("⚠️ *Too few approvers can be reached to approve your request.*"),
      heading(terms),
      ...plainReply(
        `I could not reach ${explainMissing(missing)}. Cancel it, and ask again with other people or addresses.`,
      ).blocks,
      actions(cancelButton(terms.id)),
    ],
  };
}

/** Tells the requester that someone who is needed may be away, and later that this no longer matters. */
export function awayNotice({ loop, deliveries }: Snapshot): Message {
  const { terms } = loop;
  const away = neededButAway(loop, deliveries[deliveryKey.absences]?.absences);
  if (away.length === 0) {
    const news = isOver(loop) ? "An approver was away, and this has ended" : "This no longer needs anyone who is away";
    return { text: notification(news, titleOf(terms)), blocks: [line(`${news}.`), heading(terms)] };
  }
  return {
    text: notification("An approver may be away", titleOf(terms)),
    blocks: [
      line("⚠️ *Your request needs someone who may be away.*"),
      heading(terms),
      { type: "section", text: plain(`${explainAway(away)}. You can wait, or cancel it and ask someone else.`) },
      actions(cancelButton(terms.id)),
    ],
  };
}

/** A key can name anyone as the requester. An approver who loses their say that way can still stop the request. */
export function barredNotice(snapshot: Snapshot): Message {
  const { terms } = snapshot.loop;
  const isOpen = !isOver(snapshot.loop);
  const news = isOpen
    ? "*This was asked in your name,* so others will decide it without you. If you did not ask for it, cancel it."
    : "This was asked in your name, and has ended.";
  return {
    text: notification("Asked in your name", titleOf(terms)),
    blocks: [
      line(news),
      heading(terms),
      aside(askedBy(snapshot)),
      ...(isOpen ? [actions(cancelButton(terms.id))] : []),
    ],
  };
}

export const duplicateNotice = (): Message => ({
  text: "This was a duplicate.",
  blocks: [aside("This was a duplicate of another message here, which is the one to use.")],
});

/** Shows the requester how their request was understood. */
export function askedNotice(terms: Terms): Message {
  if (terms.settled) {
    const outcome = outcomeWord(terms, terms.settled.accept ? "accepted" : "rejected");
    const said = line(`*${outcome}* ${escaped(settledBy(terms))}, so nobody was asked.`);
    return { text: notification(outcome, titleOf(terms)), blocks: [heading(terms), said, ...reasonOf(terms)] };
  }
  const approvers = listOf(
    participantsOf(terms).map(({ person }) => mention(person)),
    12,
  );
  const where = terms.channel ? `in ${place(terms.channel)}` : "by direct message";
  return {
    text: notification("Asked", titleOf(terms)),
    blocks: [
      heading(terms),
      line(
        `Asking ${approvers && `${approvers} `}${where}, until ${moment(terms.deadline)}. I will tell you how it ends.`,
      ),
      aside(describeRule(terms)),
      actions(button("Revise…", "revise", terms.id), cancelButton(terms.id)),
    ],
  };
}

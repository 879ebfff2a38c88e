import type { KnownBlock } from "@slack/types";
import { listOf, revealHidden, shorten } from "../../common/text.js";
import type { Approver } from "../../loop/approvers.js";
import { deliveryKey } from "../../loop/deliveries.js";
import { approvalCount, describeRule } from "../../loop/describe.js";
import { isOpenReview, type Spec } from "../../loop/loop.js";
import { explainMissing, missingApprovers } from "../../loop/reach.js";
import { isOver } from "../../loop/rules.js";
import { isAwaited, waitingFor } from "../../loop/voting.js";
import { actions, button, cancelButton } from "./buttons.js";
import {
  answerLines,
  deadlineOf,
  lines,
  mentionAll,
  OUTCOMES,
  progressLine,
  remarks,
  type Snapshot,
  verdict,
} from "./summary.js";
import {
  aside,
  escaped,
  line,
  type Message,
  mention,
  moment,
  notification,
  pieces,
  plain,
  quote,
  type Reply,
  SLACK_LIMITS,
  title,
} from "./text.js";

const place = (channel: string | null) => (channel?.startsWith("#") ? escaped(channel) : `<#${channel}>`);

export function outcomeNotice(snapshot: Snapshot): Message | undefined {
  const { spec, ending } = snapshot.loop;
  if (!ending) return undefined;
  return {
    text: notification(OUTCOMES[ending.outcome].word, spec.name),
    blocks: [
      line(verdict(snapshot, ending.outcome)),
      title(spec.name),
      aside("Your request has ended."),
      ...progressLine(snapshot),
      ...answerLines(snapshot),
      ...remarks(snapshot, { count: 10, characters: 3200 }),
      ...(ending.outcome === "rejected" ? [actions(button("Revise…", "revise", spec.id))] : []),
    ],
  };
}

export function personalReminder({ loop }: Snapshot, reader: Approver): Reply | undefined {
  const { spec } = loop;
  if (!isAwaited(loop, reader)) return undefined;
  return {
    text: notification("Reminder", spec.name),
    blocks: [line(`🔔 Reminder: this is still waiting for you. ${deadlineOf(spec)}.`), title(spec.name)],
    reply_broadcast: true,
  };
}

export function channelReminder(snapshot: Snapshot): Reply | undefined {
  const { loop } = snapshot;
  const { spec } = loop;
  if (isOver(loop)) return undefined;
  const awaited = isOpenReview(spec)
    ? `a decision (${approvalCount(loop)} so far)`
    : mentionAll(snapshot, waitingFor(loop));
  return {
    text: notification("Reminder", spec.name),
    blocks: [...lines(`🔔 Reminder: still waiting for ${awaited}.`), title(spec.name), aside(deadlineOf(spec))],
    // With nobody to mention, a reply would stay unseen in its thread.
    reply_broadcast: isOpenReview(spec),
  };
}

/** Tells the requester that the channel refused the card and what to do, and later that there is nothing left to do. */
export function postingTrouble(snapshot: Snapshot): Message {
  const { spec, ending } = snapshot.loop;
  const { state, error = "error" } = snapshot.deliveries[deliveryKey.channel] ?? {};
  if (state !== "failed" || (ending && isOpenReview(spec))) {
    const news = state === "failed" ? "This ended without being posted" : "Posted after all";
    return {
      text: notification(news, spec.name),
      blocks: [title(spec.name), line(`${news} in ${place(spec.channel)}.`)],
    };
  }
  const cause = /not_in_channel|channel_not_found/.test(error)
    ? "I am not a member there"
    : error === "is_archived"
      ? "it is archived"
      : `Slack answered \`${escaped(error)}\``;
  const next = isOpenReview(spec)
    ? "*Nobody can answer it yet.* Invite me there with `/invite @Loopgate`, then try again."
    : "The approvers got it as a direct message instead. To post there next time, use `/invite @Loopgate`.";
  return {
    text: notification("Could not post", spec.name),
    blocks: [
      title(spec.name),
      line(`⚠️ I could not post this in ${place(spec.channel)}: ${cause}. ${next}`),
      ...(isOpenReview(spec) ? [actions(button("Try again", "repost", spec.id), cancelButton(spec.id))] : []),
    ],
  };
}

/** Tells the requester who could not be reached, and later that this no longer matters. */
export function unreachedNotice({ loop, deliveries }: Snapshot, sendsMail: boolean): Message {
  const { spec } = loop;
  const missing = missingApprovers(loop, deliveries, sendsMail);
  if (missing.length === 0) {
    const news = isOver(loop)
      ? "Some approvers could not be reached, and this has ended"
      : "Enough approvers can be reached now";
    return { text: notification(news, spec.name), blocks: [line(`${news}.`), title(spec.name)] };
  }
  return {
    text: notification("Could not reach the approvers", spec.name),
    blocks: [
      line("⚠️ *Too few approvers can be reached to accept your request.*"),
      title(spec.name),
      ...note(`I could not reach ${explainMissing(missing)}. Cancel it, and ask again with other people or addresses.`)
        .blocks,
      actions(cancelButton(spec.id)),
    ],
  };
}

export const duplicateNotice = (): Message => ({
  text: "This was a duplicate.",
  blocks: [aside("This was a duplicate of another message here, which is the one to use.")],
});

/** Shows the requester how their request was understood. */
export function receipt(spec: Spec): Message {
  const approvers = listOf(spec.participants.map(mention), 12);
  const where = spec.channel ? `in ${place(spec.channel)}` : "by direct message";
  return {
    text: notification("Asked", spec.name),
    blocks: [
      title(spec.name),
      line(
        `Asking ${approvers && `${approvers} `}${where}, until ${moment(spec.deadline)}. I will tell you how it ends.`,
      ),
      aside(describeRule(spec)),
      actions(cancelButton(spec.id)),
    ],
  };
}

/** A sentence of ours that may quote a user, with anything they typed that would otherwise be lost. */
export function note(sentence: string, typed?: string): Message {
  const text = shorten(revealHidden(sentence), 1000);
  const kept = typed?.trim()
    ? pieces(shorten(revealHidden(typed), 2 * SLACK_LIMITS.text), SLACK_LIMITS.text).map(quote)
    : [];
  const blocks: KnownBlock[] = [
    { type: "section", text: plain(text) },
    ...(kept.length > 0 ? [aside("What you wrote:"), ...kept] : []),
  ];
  return { text: escaped(shorten(text, 300)), blocks };
}

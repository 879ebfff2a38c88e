import type { KnownBlock } from "@slack/types";
import { formatDuration } from "../../common/duration.js";
import { type Approver, answerOf, standInFor } from "../../loop/approvers.js";
import { describeRule } from "../../loop/describe.js";
import { isEscalated } from "../../loop/loop.js";
import { isOver } from "../../loop/rules.js";
import { canAnswer, isAwaited } from "../../loop/voting.js";
import { type Reader, showsLiveTally } from "../../messages/plan.js";
import { actions, decisionRows, rejectButton } from "./buttons.js";
import { CHOICE_HINT, choiceList } from "./choices.js";
import { drawDescription } from "./description.js";
import { drawRevision, pointerToSuccessor } from "./revision.js";
import {
  answerLines,
  askedBy,
  cautions,
  deadlineOf,
  OUTCOMES,
  progressLine,
  remarks,
  type Snapshot,
  verdict,
  who,
} from "./summary.js";
import { aside, excerpt, header, line, type Message, moment, notification, SLACK_LIMITS } from "./text.js";

/** Slack refuses a message of somewhat over 13,000 characters. */
const MOST_JSON = 11_500;

export function drawCard(snapshot: Snapshot, reader: Reader): Message {
  const { spec, ending } = snapshot.loop;
  const text = notification(ending ? OUTCOMES[ending.outcome].word : "Approval needed", spec.name);
  for (let share = 1; ; share /= 2) {
    const blocks = cardBlocks(snapshot, reader, share);
    if (JSON.stringify(blocks).length <= MOST_JSON || share < 0.1) return { text, blocks };
  }
}

/** `share` scales the room for users' text, for when a crowd of names has taken the rest. */
function cardBlocks(snapshot: Snapshot, reader: Reader, share: number): KnownBlock[] {
  const { loop } = snapshot;
  const { spec, ending } = loop;
  const description = drawDescription(spec, { characters: Math.floor(2800 * share), lines: 40 }, "message");
  const showsTally = ending !== null || reader === "channel" || showsLiveTally(spec);
  const hasButtons = reader === "channel" ? !ending : canAnswer(loop, reader);
  const isWanted = reader === "channel" ? hasButtons : isAwaited(loop, reader);
  const canVeto =
    reader !== "channel" && spec.rule.veto && !isOver(loop) && standInFor(loop.seats, reader) && !hasButtons;
  const more = ending && !description.isCut ? [] : description.more;
  const otherButtons = [...(canVeto ? [rejectButton(spec)] : []), ...more];
  // A lone approver needs no telling that the loop waits for them.
  const isObvious = loop.seats.length === 1 && !spec.escalation && !ending && reader !== "channel";
  return [
    // A desktop notification is drawn from the blocks, so the first one says what is wanted or what happened.
    ...(ending ? [line(verdict(snapshot, ending.outcome))] : isWanted ? [line("🔔 *Approval needed*")] : []),
    header(excerpt(spec.name, SLACK_LIMITS.header)),
    aside(`${askedBy(snapshot)} · ${ending ? `Ended ${moment(ending.at)}` : `*${deadlineOf(spec)}*`}`),
    ...cautions(snapshot),
    ...pointerToSuccessor(snapshot, reader),
    ...description.blocks,
    ...(ending ? [] : drawRevision(spec, Math.floor(1200 * share))),
    ...progressLine(snapshot, showsTally),
    ...(showsTally && !isObvious ? answerLines(snapshot) : []),
    ...(showsTally ? remarks(snapshot, { count: 3, characters: Math.floor(1500 * share) }) : []),
    ...(reader === "channel" || ending ? [] : ownLine(snapshot, reader)),
    ...(hasButtons && spec.choices ? [aside(CHOICE_HINT), ...choiceList(spec.choices)] : []),
    ...(hasButtons ? decisionRows(spec, more) : otherButtons.length > 0 ? [actions(...otherButtons)] : []),
    aside(terms(snapshot).join(" · ")),
  ];
}

function ownLine(snapshot: Snapshot, approver: Approver): KnownBlock[] {
  const { spec, seats } = snapshot.loop;
  const own = answerOf(seats, approver);
  const standIn = standInFor(seats, approver);
  if (own)
    return [line(`*You ${own.accept ? "approved" : "rejected"} this.* The request is still open for the others.`)];
  const veto = spec.rule.veto ? " You can still reject this." : "";
  if (standIn) return [line(`${who(snapshot, standIn.by)} answered in your place.${veto}`)];
  const { loop } = snapshot;
  if (canAnswer(loop, approver) && !isAwaited(loop, approver)) {
    return [line(`Your group's part is done, so your approval is not needed now.${veto}`)];
  }
  return approver.role === "participant"
    ? []
    : [line("*You are a backup.* Your answer counts in place of one that is missing.")];
}

function terms({ loop: { spec, ending } }: Snapshot): string[] {
  if (ending) return [describeRule(spec)];
  return [
    describeRule(spec),
    spec.requireReason && "A rejection needs a reason",
    `Time allowed: ${formatDuration(spec.deadline - spec.createdAt)}`,
    spec.remindEvery && `Reminders every ${formatDuration(spec.remindEvery).replace(/^1 (\w+)$/, "$1")}`,
    spec.escalation && !isEscalated(spec, Date.now()) && `Backups from ${moment(spec.escalation.at)}`,
  ].filter((term) => typeof term === "string");
}

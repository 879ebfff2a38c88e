import type { KnownBlock } from "@slack/types";
import { describeReplacement, originOf, ruleWorthSaying } from "../../loop/describe.js";
import { sessionIdOf } from "../../loop/session.js";
import { standingOf } from "../../loop/standing.js";
import { type Approver, substitutesFrom } from "../../loop/terms.js";
import { titleOf } from "../../loop/values.js";
import { answerVerb, outcomeWord, wantedWords } from "../../loop/wording.js";
import { type Reader, showsLiveTally } from "../../messages/plan.js";
import { escaped } from "../markup.js";
import { actions, decisionRows, rejectButton, takeBackButton } from "./buttons.js";
import { choiceList } from "./choices.js";
import { addressee, closedCall, unusedLine } from "./closed-call.js";
import { drawDescription } from "./description.js";
import { drawNotes } from "./notes.js";
import { drawPasses } from "./passing.js";
import { drawRevision, pointerToVersion } from "./revision.js";
import {
  answerLines,
  askedBy,
  cautions,
  deadlineOf,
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
  const { terms, ending } = snapshot.loop;
  const to = ending || reader === "channel" ? "" : addressee(snapshot, reader);
  const text = to + notification(ending ? outcomeWord(terms, ending.outcome) : wantedWords(terms), titleOf(terms));
  if (ending && sessionIdOf(terms)) return { text, blocks: closedCall(snapshot, ending.outcome) };
  for (let share = 1; ; share /= 2) {
    const blocks = cardBlocks(snapshot, reader, share);
    if (JSON.stringify(blocks).length <= MOST_JSON || share < 0.1) return { text, blocks };
  }
}

/** `share` scales the room for users' text, for when a crowd of names has taken the rest. */
function cardBlocks(snapshot: Snapshot, reader: Reader, share: number): KnownBlock[] {
  const { loop } = snapshot;
  const { terms, ending } = loop;
  const description = drawDescription(terms, { characters: Math.floor(2800 * share), lines: 40 }, "message");
  const showsTally = ending !== null || reader === "channel" || showsLiveTally(terms);
  const standing = standingOf(loop);
  const own = reader === "channel" ? undefined : reader;
  const hasButtons = own ? standing.canAnswer(own) : !ending;
  const isWanted = own ? standing.isAwaited(own) : hasButtons;
  const more = ending && !description.isCut ? [] : description.more;
  const otherButtons = [
    ...(own && standing.canVeto(own) ? [rejectButton(terms)] : []),
    ...(own && standing.canTakeBack(own) ? [takeBackButton(terms.id)] : []),
    ...more,
  ];
  // A lone approver needs no telling that the loop waits for them.
  const isObvious = terms.approvers.length === 1 && !ending && own;
  const print = smallPrint(snapshot).join(" · ");
  return [
    // A desktop notification is drawn from the blocks, so the first one says what is wanted or what happened.
    ...(ending
      ? [line(verdict(snapshot, ending.outcome))]
      : isWanted
        ? [line(`🔔 ${own ? addressee(snapshot, own) : ""}*${wantedWords(terms)}*`)]
        : []),
    ...unusedLine(snapshot),
    header(excerpt(titleOf(terms), SLACK_LIMITS.header)),
    aside(`${askedBy(snapshot)} · ${ending ? `Ended ${moment(ending.at)}` : `*${deadlineOf(terms)}*`}`),
    ...(ending ? [] : drawPasses(snapshot, reader)),
    ...cautions(snapshot),
    ...pointerToVersion(snapshot, reader),
    ...description.blocks,
    ...(ending ? [] : drawRevision(terms, Math.floor(1200 * share))),
    ...progressLine(snapshot, showsTally),
    ...(showsTally && !isObvious ? answerLines(snapshot) : []),
    ...(showsTally ? remarks(snapshot, { count: 3, characters: Math.floor(1500 * share) }) : []),
    ...drawNotes(snapshot, Math.floor(1500 * share)),
    ...(reader === "channel" || ending ? [] : ownLine(snapshot, reader)),
    ...(hasButtons ? choiceList(terms) : []),
    ...(hasButtons ? decisionRows(terms, more) : otherButtons.length > 0 ? [actions(...otherButtons)] : []),
    ...(print ? [aside(print)] : []),
  ];
}

function ownLine(snapshot: Snapshot, approver: Approver): KnownBlock[] {
  const standing = standingOf(snapshot.loop);
  const own = standing.answerOf(approver);
  if (own)
    return [
      line(`*You ${answerVerb(snapshot.loop.terms, own.accept)} this.* The request is still open for the others.`),
    ];
  const veto = standing.canVeto(approver) ? " You can still reject this." : "";
  const replacement = standing.replacementFor(approver);
  if (replacement) return [line(`${who(snapshot, replacement.by)} ${describeReplacement(replacement)}.${veto}`)];
  if (standing.hasLeft(approver)) return [line("You are no longer in the group that was asked.")];
  if (standing.newcomers.some(({ id }) => id === approver.id) && !standing.canAnswer(approver))
    return [line("This no longer needs you.")];
  if (standing.canAnswer(approver) && !standing.isAwaited(approver)) {
    return [line(`Your group's part is done, so your approval is not needed now.${veto}`)];
  }
  return approver.role === "backup"
    ? [line("*You are a backup.* Your answer counts in place of one that is missing.")]
    : [];
}

function smallPrint({ loop }: Snapshot): string[] {
  const { terms, ending } = loop;
  const said = ending ? originOf(terms) : ruleWorthSaying(terms);
  const rule = said ? [escaped(said)] : [];
  if (ending) return rule;
  const backupsFrom = substitutesFrom(terms) ?? standingOf(loop).nextBackupsFrom(Date.now());
  return [
    ...rule,
    terms.requireReason && "A rejection needs a reason",
    backupsFrom && Date.now() < backupsFrom && `Backups from ${moment(backupsFrom)}`,
  ].filter((term) => typeof term === "string");
}

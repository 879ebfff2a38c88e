import type { KnownBlock } from "@slack/types";
import { listOf, plural } from "../../common/text.js";
import { asKnown, type Deliveries, requesterAsKnown, requesterWarning } from "../../loop/deliveries.js";
import { approvalCount, describeProgress, describeRequirements, isForOne } from "../../loop/describe.js";
import type { Answer } from "../../loop/entries.js";
import { otherCancelingKey } from "../../loop/history.js";
import type { Loop } from "../../loop/loop.js";
import type { Person } from "../../loop/names.js";
import { absentIn } from "../../loop/rows.js";
import { standingOf } from "../../loop/standing.js";
import { hasNamedRequirements, type Outcome, SLACK_OWNER, substitutesFrom, type Terms } from "../../loop/terms.js";
import { askerOf, outcomeWord, programNamed, settledBy, yesWord } from "../../loop/wording.js";
import { escaped } from "../markup.js";
import { answersQuote } from "./questions.js";
import { aside, excerpt, line, mention, moment, pieces, plain, SLACK_LIMITS, shortQuote } from "./text.js";

export interface OtherVersion {
  deliveries: Deliveries;
  workspaceUrl: string;
}

/** What a message is drawn from. */
export interface Snapshot {
  loop: Loop;
  deliveries: Deliveries;
  /** Where the cards are of the loop that superseded this one or, while it is open, of the one that it revised. */
  otherVersion?: OtherVersion;
  /** It is an approved call, and the agent should have come for its yes by now. */
  isUnused?: boolean;
}

const ICONS: Record<Outcome, string> = { accepted: "✅", rejected: "❌", timed_out: "⌛", canceled: "🚫" };

export const who = ({ deliveries }: Snapshot, person: Person) => mention(asKnown(person, deliveries));

const program = (key: string | null | undefined) => programNamed(key && `*${escaped(key)}*`);

export function askedBy({ loop: { terms }, deliveries }: Snapshot): string {
  const requester = requesterAsKnown(terms, deliveries);
  const sender = terms.owner === SLACK_OWNER ? undefined : program(terms.createdBy);
  return `Asked by ${askerOf(requester && mention(requester), sender)}`;
}

export const deadlineOf = (terms: Terms) => `Answer by ${moment(terms.deadline)}`;

/** The first few of these people by name, and a count of the rest. */
export function someOf(snapshot: Snapshot, people: Person[], most: number): string {
  const names = people.map((person) => who(snapshot, person));
  return listOf(names, most);
}

const NAMED_IN_VERDICT = 5;

/** How the loop ended, in a line. */
export function verdict(snapshot: Snapshot, outcome: Outcome): string {
  const { loop } = snapshot;
  if (loop.terms.settled)
    return `${ICONS[outcome]} *${outcomeWord(loop.terms, outcome)}* ${escaped(settledBy(loop.terms))}`;
  const { agreeingApprovals, rejections, cancellation } = standingOf(loop);
  const canceler = cancellation && !cancellation.supersededBy && !("key" in cancellation.by) ? [cancellation.by] : [];
  const people = {
    accepted: agreeingApprovals.map(({ by }) => by),
    rejected: cancellation?.isStop ? canceler : rejections.map(({ by }) => by),
    timed_out: [],
    canceled: canceler,
  }[outcome];
  const key = otherCancelingKey(loop);
  const byKey = key ? ` by ${program(key)}` : "";
  const cause = cancellation?.supersededBy ? ": replaced by a new version" : byKey;
  const by = people.length > 0 ? ` by ${someOf(snapshot, people, NAMED_IN_VERDICT)}` : cause;
  const count = isForOne(loop.terms) || outcome === "canceled" ? "" : ` · ${approvalCount(loop)}`;
  return `${ICONS[outcome]} *${outcomeWord(loop.terms, outcome)}*${by}${count}`;
}

/** Everyone who can be mentioned, since a mention is what notifies them, and a few of those who cannot. */
export function mentionAll(snapshot: Snapshot, people: Person[]): string {
  const known = people.map((person) => asKnown(person, snapshot.deliveries));
  const inSlack = known.filter((person) => person.slackId);
  return listOf([...inSlack, ...known.filter((person) => !person.slackId)].map(mention), inSlack.length + 5);
}

export const lines = (text: string) => pieces(text, SLACK_LIMITS.text).map(line);

/** Who has answered what, and who has not, less what the verdict of an ended loop says already. */
export function answerLines(snapshot: Snapshot): KnownBlock[] {
  const { terms, ending } = snapshot.loop;
  const standing = standingOf(snapshot.loop);
  const hasMoreToSay = standing.agreeingApprovals.length < standing.approvals.length || standing.rows.some(absentIn);
  function answered(accept: boolean): string {
    const entries = standing.rows.flatMap((row) => {
      if (row.answer?.accept !== accept) return [];
      const absent = absentIn(row);
      return [`${who(snapshot, row.answer.by)}${absent ? ` (for ${who(snapshot, absent.person)})` : ""}`];
    });
    const inVerdict = ending?.outcome === (accept ? "accepted" : "rejected") && entries.length <= NAMED_IN_VERDICT;
    return inVerdict && !substitutesFrom(terms) && !hasMoreToSay ? "" : listOf(entries, 12);
  }
  const silent = standing.waitingFor;
  const backups = terms.approvers.flatMap((one) =>
    one.role === "backup" && standing.isAwaited(one, Date.now()) ? [one.person] : [],
  );
  const rows = [
    [`✅ ${yesWord(terms)}:`, answered(true)],
    ["❌ Rejected:", answered(false)],
    ending ? ["▫️ No answer:", someOf(snapshot, silent, 12)] : ["⏳ Waiting for:", mentionAll(snapshot, silent)],
    ["🛟 Backups may now answer:", someOf(snapshot, backups, 12)],
  ];
  return lines(rows.flatMap(([label, people]) => (people ? [`${label} ${people}`] : [])).join("\n"));
}

/** The comments, rejections first, then the cancel's reason, the choice and the edit. */
export function remarks(snapshot: Snapshot, room: { count: number; characters: number }): KnownBlock[] {
  const { terms, ending } = snapshot.loop;
  const {
    approvals,
    rejections,
    decidingApproval,
    agreeingApprovals: agreeing,
    cancellation,
  } = standingOf(snapshot.loop);
  const commented = [...rejections, ...approvals].filter((answer) => answer.comment);
  const approval = ending?.outcome === "accepted" ? decidingApproval : undefined;
  const overruled = approval ? approvals.filter((answer) => !agreeing.includes(answer)).slice(0, 2) : [];
  const by = (answer: Answer | undefined, verb: string) => `${answer && who(snapshot, answer.by)} ${verb}:`;
  const notes = [
    [cancellation?.isStop ? "The reason:" : "The reason for canceling:", cancellation?.reason],
    [by(approval, "chose"), approval?.choice],
    [by(approval, "changed the text to"), approval?.edited],
    ...overruled.flatMap((answer) => [
      [by(answer, "answered too late to count, and chose"), answer.choice],
      [
        by(answer, "answered too late to count, and approved"),
        terms.editable && (answer.edited ?? "The original text"),
      ],
    ]),
    ...commented.slice(0, room.count).map((answer) => [by(answer, "wrote"), answer.comment]),
  ].filter((note): note is [string, string] => Boolean(note[1]));
  const each = Math.floor(room.characters / notes.length);
  const left = commented.length - room.count;
  return [
    ...(terms.form && approval?.answers
      ? [aside("The answers:"), ...answersQuote(terms.id, terms.form, approval.answers, room.characters)]
      : []),
    ...notes.flatMap(([label, text]) => [aside(label), shortQuote(text, each)]),
    ...(left > 0 ? [aside(`And ${plural(left, "more comment")}.`)] : []),
  ];
}

/** What each group has done, as plain text. A card that is not kept current says only what is needed. */
export function progressLine({ loop }: Snapshot, isCurrent = true): KnownBlock[] {
  const { requirements } = loop.terms;
  if (!hasNamedRequirements(loop.terms)) return [];
  const text = isCurrent ? describeProgress(loop) : `Needs ${describeRequirements(requirements)}`;
  return [{ type: "section", text: plain(excerpt(`${text}.`, 1500)) }];
}

export function cautions({ loop, deliveries }: Snapshot): KnownBlock[] {
  const warning = requesterWarning(loop.terms, deliveries);
  return warning ? [aside(`⚠️ ${warning}`)] : [];
}

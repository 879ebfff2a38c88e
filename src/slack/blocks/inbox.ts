import type { KnownBlock } from "@slack/types";
import { deliveryKey, requesterWarning } from "../../loop/deliveries.js";
import { approvalCount, ruleWorthSaying } from "../../loop/describe.js";
import type { Loop } from "../../loop/loop.js";
import { deliveryTo } from "../../loop/reach.js";
import { standingOf } from "../../loop/standing.js";
import { approvalsNeeded, hasNamedRequirements, isOpenReview, participantsOf } from "../../loop/terms.js";
import { titleOf } from "../../loop/values.js";
import { answerVerb } from "../../loop/wording.js";
import type { Policy } from "../../policy/policy.js";
import type { Grant } from "../../service/sessions.js";
import { escaped } from "../markup.js";
import { actions, button, cancelButton, decisionRows, takeBackButton } from "./buttons.js";
import { choiceList } from "./choices.js";
import { drawDescription } from "./description.js";
import { drawGrant } from "./grants.js";
import { offerPolicies } from "./policies.js";
import { plainLine, plainReply } from "./replies.js";
import { changesButton, messageUrl } from "./revision.js";
import { askedBy, deadlineOf, progressLine, type Snapshot, someOf, verdict } from "./summary.js";
import { aside, header, line, moment, title } from "./text.js";
import { heading } from "./values.js";

/** The first few of a list, and whether there are more. */
export interface Listing {
  snapshots: Snapshot[];
  more: boolean;
  /** How many there are on all pages, if that is known. */
  count?: number;
  /** The loop after which the next page starts. */
  last?: string;
}

/** The index of the `refresh` button that turns to the next page. */
export const OLDER = 1;

export interface Inbox {
  waiting: Listing;
  /** Open loops where this person could take their answer back. */
  answered: Listing;
  asked: Listing;
  recent: Listing;
  /** The standing yeses that this person gave. */
  grants?: Grant[];
  /** What this person goes by, and where their cards are. */
  names?: string[];
  workspaceUrl?: string;
}

/** How many loops each list holds. Home may have 100 blocks, and a message 50 and about 13,000 characters. */
export const HOME_ROOM = { waiting: 9, answered: 5, asked: 8, recent: 5 };
const HOME_BLOCKS = 100;
export const MESSAGE_ROOM = { waiting: 5, answered: 0, asked: 5, recent: 0 };

/**
 * `inPlaceOfButtons` has a sentence for each waiting loop that can no longer be answered, and `notice` is one for the
 * top of the page. `after` is set on any page but the first.
 */
export function drawHome(
  { waiting, answered, asked, recent, grants = [] }: Inbox,
  { user, command, policies = [] }: { user: string; command: string; policies?: Policy[] },
  notice?: string,
  inPlaceOfButtons = new Map<string, string>(),
  after?: string,
): KnownBlock[] {
  function entry(snapshot: Snapshot): KnownBlock[] {
    const { loop } = snapshot;
    const sentence = inPlaceOfButtons.get(loop.terms.id);
    if (!sentence) return waitingEntry(snapshot);
    // It is beside the sentence, so that a second click where Approve was does not land on it.
    const accessory = canTakeBack(loop, user) ? takeBackButton(loop.terms.id) : undefined;
    const said = { ...plainLine(sentence), accessory };
    return [...waitingEntry(snapshot).filter(({ type }) => type !== "actions"), said];
  }
  const elsewhere = answered.snapshots.filter(({ loop }) => !inPlaceOfButtons.has(loop.terms.id));
  const [settled] = inPlaceOfButtons.keys();
  const restart = after ?? (waiting.more ? settled : undefined);
  const turns = [
    ...(waiting.more && waiting.last ? [button("Show the next ones", "refresh", waiting.last, { index: OLDER })] : []),
    ...(restart ? [button(after ? "Back to the first" : "Refresh", "refresh", restart)] : []),
  ];
  const top = [
    ...(notice ? plainReply(notice).blocks : []),
    ...drawListing(
      "Waiting for you",
      waiting,
      entry,
      after ? "Nothing later is waiting." : "Nothing is waiting for you.",
      "More are waiting.",
    ),
    ...(turns.length > 0 ? [actions(...turns)] : []),
  ];
  // What waits is drawn whole. If its choices take many rows, the other lists give way.
  for (let most = HOME_ROOM.asked; ; most--) {
    const blocks = [
      ...top,
      ...(grants.length > 0 ? [header("You allow without asking")] : []),
      ...grants.slice(0, most).flatMap((grant) => drawGrant(grant, { namesFolder: true })),
      ...(elsewhere.length > 0 ? [header("You answered")] : []),
      ...elsewhere.slice(0, most).flatMap((snapshot) => answeredEntry(snapshot, user)),
      ...(most > 1 ? offerPolicies(policies) : []),
      ...askedList(firstOf(asked, most), command),
      ...drawListing("Recent outcomes", firstOf(recent, most), recentEntry, "Nothing has ended yet."),
    ];
    if (blocks.length <= HOME_BLOCKS || most === 1) return blocks;
  }
}

const firstOf = ({ snapshots, more }: Listing, most: number): Listing => ({
  snapshots: snapshots.slice(0, most),
  more: more || snapshots.length > most,
});

/** How many of these Home has room for. The rest is for headings, notices and one entry of each other list. */
export function howManyFit(waiting: Snapshot[]): number {
  let room = HOME_BLOCKS - 20;
  const first = waiting.findIndex((snapshot) => {
    room -= waitingEntry(snapshot).length;
    return room < 0;
  });
  return first === -1 ? waiting.length : first;
}

/** A link to the person's own card, or else to the channel's. */
function linkToCard({ deliveries }: Snapshot, names: string[], workspaceUrl = "https://slack.com/"): string {
  const own = Object.entries(deliveries).find(
    ([key, card]) => key.startsWith("card:") && card?.ts && names.includes(card.slackId ?? key.slice("card:".length)),
  );
  const url = messageUrl(workspaceUrl, own?.[1] ?? deliveries[deliveryKey.channel]);
  return url ? `<${url}|Open the card>` : "Answer in my Home tab";
}

export function drawList({ waiting, asked, names = [], workspaceUrl }: Inbox, command: string): KnownBlock[] {
  const brief = (snapshot: Snapshot) => [
    heading(snapshot.loop.terms),
    aside(`${askedBy(snapshot)} · ${deadlineOf(snapshot.loop.terms)} · ${linkToCard(snapshot, names, workspaceUrl)}`),
  ];
  return [
    ...drawListing(
      "Waiting for you",
      waiting,
      brief,
      "Nothing is waiting for you.",
      "More are waiting in my Home tab.",
    ),
    ...askedList(asked, command),
  ];
}

export const askedList = (asked: Listing, command: string) =>
  drawListing(
    "You asked",
    asked,
    askedEntry,
    `You have no open requests. Start one with \`${command}\`.`,
    `More are open. \`${command} cancel\` and its title cancels an older one.`,
  );

function drawListing(
  name: string,
  { snapshots, more, count }: Listing,
  entry: (snapshot: Snapshot) => KnownBlock[],
  empty: string,
  overflow?: string,
): KnownBlock[] {
  return [
    header(count ? `${name} (${count.toLocaleString("en")})` : name),
    ...(snapshots.length > 0 ? snapshots.flatMap(entry) : [aside(empty)]),
    ...(more && overflow ? [aside(overflow)] : []),
  ];
}

function waitingEntry(snapshot: Snapshot): KnownBlock[] {
  const { terms } = snapshot.loop;
  const warning = requesterWarning(terms, snapshot.deliveries);
  const approvers = standingOf(snapshot.loop).approvals.map(({ by }) => by);
  // In a block that is always there, so that an approval moves no button to another block.
  const approved = approvers.length > 0 ? ` · ✅ Approved by ${someOf(snapshot, approvers, 4)}` : "";
  const rule = ruleWorthSaying(terms);
  const description = drawDescription(terms, { characters: 600, lines: 8 });
  return [
    { type: "divider" },
    title(titleOf(terms)),
    aside(
      `${askedBy(snapshot)} · *${deadlineOf(terms)}*${rule ? ` · ${escaped(rule)}` : ""}${approved}${warning ? `\n⚠️ ${warning}` : ""}`,
    ),
    ...description.blocks,
    ...progressLine(snapshot),
    ...choiceList(terms),
    ...decisionRows(terms, [...description.more, ...changesButton(terms)]),
  ];
}

export function canTakeBack(loop: Loop, user: string): boolean {
  const own = standingOf(loop).answerFrom(user);
  return own !== undefined && standingOf(loop).canTakeBack({ id: own.approver });
}

function answeredEntry({ loop }: Snapshot, user: string): KnownBlock[] {
  const facts = `You ${answerVerb(loop.terms, standingOf(loop).answerFrom(user)?.accept === true)} this · ${approvalCount(loop)}`;
  return [heading(loop.terms), { ...line(facts), accessory: takeBackButton(loop.terms.id) }];
}

function askedEntry(snapshot: Snapshot): KnownBlock[] {
  const { loop, deliveries } = snapshot;
  const { terms } = loop;
  const { waitingFor: silent, rejections } = standingOf(loop);
  const unreached = silent.filter((person) => deliveryTo(person, deliveries)?.state === "failed");
  const rejecters = rejections.map((answer) => answer.by);
  const few = (people: typeof silent) => someOf(snapshot, people, 4);
  const facts = [
    approvalCount(loop),
    !hasNamedRequirements(terms) &&
      approvalsNeeded(terms) < participantsOf(terms).length &&
      `${approvalsNeeded(terms)} needed`,
    rejecters.length > 0 && `rejected by ${few(rejecters)}`,
    silent.length > 0 && `waiting for ${few(silent)}`,
    `until ${moment(terms.deadline)}`,
    unreached.length > 0 && `⚠️ could not reach ${few(unreached)}`,
    isOpenReview(terms) && deliveries[deliveryKey.channel]?.state === "failed" && "⚠️ the card could not be posted",
  ];
  return [
    heading(terms),
    line(facts.filter(Boolean).join(" · ")),
    actions(button("Revise…", "revise", terms.id), cancelButton(terms.id)),
  ];
}

function recentEntry(snapshot: Snapshot): KnownBlock[] {
  const { terms, ending } = snapshot.loop;
  return ending ? [heading(terms), aside(`${verdict(snapshot, ending.outcome)} · ${moment(ending.at)}`)] : [];
}

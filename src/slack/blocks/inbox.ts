import type { KnownBlock } from "@slack/types";
import { describeRule } from "../../loop/describe.js";
import { isOpenReview, silentParticipants } from "../../loop/loop.js";
import { deliveryKey } from "../../loop/ports.js";
import { deliveryTo } from "../../loop/report.js";
import { tally } from "../../loop/rules.js";
import { actions, button, cancelButton, decisionButtons } from "./buttons.js";
import { CHOICE_HINT, choiceList } from "./choices.js";
import { drawDescription } from "./description.js";
import { note } from "./notices.js";
import { approvalCount, askedBy, deadlineOf, type Scene, someOf, verdict } from "./summary.js";
import { aside, header, line, moment, title } from "./text.js";

/** The newest few of a list, and whether there are more. */
export interface Shelf {
  scenes: Scene[];
  more: boolean;
}

export interface Inbox {
  waiting: Shelf;
  asked: Shelf;
  recent: Shelf;
}

/** How many loops each list holds. Home may have 100 blocks, and a message 50 and about 13,000 characters. */
export const HOME_ROOM = { waiting: 9, asked: 8, recent: 5 };
export const MESSAGE_ROOM = { waiting: 5, asked: 5, recent: 0 };

/**
 * `inPlaceOfButtons` has a sentence for each waiting loop that can no longer be answered, and `notice` is one for the
 * top of the page.
 */
export function drawHome(
  { waiting, asked, recent }: Inbox,
  command: string,
  notice?: string,
  inPlaceOfButtons = new Map<string, string>(),
): KnownBlock[] {
  function entry(scene: Scene): KnownBlock[] {
    const sentence = inPlaceOfButtons.get(scene.loop.spec.id);
    return sentence ? [...waitingEntry(scene).slice(0, -1), ...note(sentence).blocks] : waitingEntry(scene);
  }
  const [first] = waiting.scenes;
  return [
    ...(notice ? note(notice).blocks : []),
    ...shelf("Waiting for you", waiting, entry, "Nothing is waiting for you.", "More are waiting."),
    ...(first && waiting.more && inPlaceOfButtons.size > 0
      ? [actions(button("Show the next ones", "refresh", first.loop.spec.id))]
      : []),
    ...askedShelf(asked, command),
    ...shelf("Recent outcomes", recent, recentEntry, "Nothing has ended yet."),
  ];
}

export function drawList({ waiting, asked }: Inbox, command: string): KnownBlock[] {
  const brief = (scene: Scene) => [
    title(scene.loop.spec.name),
    aside(`${askedBy(scene)} · ${deadlineOf(scene.loop.spec)}`),
  ];
  return [
    ...shelf("Waiting for you", waiting, brief, "Nothing is waiting for you.", "More are waiting."),
    ...(waiting.scenes.length > 0 ? [aside("Answer on each request's card, or in my Home tab.")] : []),
    ...askedShelf(asked, command),
  ];
}

export const askedShelf = (asked: Shelf, command: string) =>
  shelf(
    "You asked",
    asked,
    askedEntry,
    `You have no open requests. Start one with \`${command}\`.`,
    `More are open. \`${command} cancel\` and its title cancels an older one.`,
  );

function shelf(
  name: string,
  { scenes, more }: Shelf,
  entry: (scene: Scene) => KnownBlock[],
  empty: string,
  overflow?: string,
): KnownBlock[] {
  return [
    header(name),
    ...(scenes.length > 0 ? scenes.flatMap(entry) : [aside(empty)]),
    ...(more && overflow ? [aside(overflow)] : []),
  ];
}

function waitingEntry(scene: Scene): KnownBlock[] {
  const { spec } = scene.loop;
  const description = drawDescription(spec, { characters: 600, lines: 8 });
  return [
    { type: "divider" },
    title(spec.name),
    aside(
      `${askedBy(scene)} · *${deadlineOf(spec)}* · ${describeRule(spec)}${spec.choices ? ` · ${CHOICE_HINT}` : ""}`,
    ),
    ...description.blocks,
    ...choiceList(spec.choices),
    actions(...decisionButtons(spec), ...description.more),
  ];
}

function askedEntry(scene: Scene): KnownBlock[] {
  const { loop, deliveries } = scene;
  const { spec } = loop;
  const silent = silentParticipants(loop);
  const unreached = silent.filter((person) => deliveryTo(spec, person, deliveries).state === "failed");
  const rejecters = tally(loop.seats).rejections.map((answer) => answer.by);
  const few = (people: typeof silent) => someOf(scene, people, 4);
  const facts = [
    approvalCount(loop),
    spec.rule.required < loop.seats.length && `${spec.rule.required} needed`,
    rejecters.length > 0 && `rejected by ${few(rejecters)}`,
    silent.length > 0 && `waiting for ${few(silent)}`,
    `until ${moment(spec.deadline)}`,
    unreached.length > 0 && `⚠️ could not reach ${few(unreached)}`,
    isOpenReview(spec) && deliveries[deliveryKey.channel]?.state === "failed" && "⚠️ the card could not be posted",
  ];
  return [title(spec.name), { ...line(facts.filter(Boolean).join(" · ")), accessory: cancelButton(spec.id) }];
}

function recentEntry(scene: Scene): KnownBlock[] {
  const { spec, ending } = scene.loop;
  return ending ? [title(spec.name), aside(`${verdict(scene, ending.outcome)} · ${moment(ending.at)}`)] : [];
}

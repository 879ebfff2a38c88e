import type { App } from "@slack/bolt";
import { SECOND } from "../../common/duration.js";
import { within } from "../../common/within.js";
import { isLoopId } from "../../loop/ids.js";
import type { Loop } from "../../loop/loop.js";
import { namesOf } from "../../loop/names.js";
import { standingOf } from "../../loop/standing.js";
import type { CatalogQuery } from "../../workflow/ports.js";
import { canTakeBack, drawHome, HOME_ROOM, type Inbox, type Listing } from "../blocks/inbox.js";
import { note } from "../blocks/notices.js";
import { explain, type HandlerParts, orSlow, SLOW, slackUser } from "./context.js";

export function handleHome(app: App, parts: HandlerParts): void {
  app.event("app_home_opened", async ({ event }) => {
    if (event.tab === "home") await publishHome(parts, event.user);
  });
}

/** A click in Home: what to say, about which loop, and the view's `private_metadata`, which lists the loops it showed. */
export interface HomeClick {
  say: string;
  loopId: string | undefined;
  shown: string;
  /** The loop waits for them again, though the catalog may not know that yet. */
  isBack?: boolean;
}

/** Shows the newest page, the page after a loop, or the same page again after a click. */
export async function publishHome(
  parts: HandlerParts,
  user: string,
  cause?: HomeClick | { before: string },
): Promise<void> {
  const click = cause && "say" in cause ? cause : undefined;
  const before = cause && "before" in cause ? cause.before : undefined;
  const trouble = (error: unknown) => ({
    blocks: [...(click ? [click.say] : []), explain(parts, error, "load your requests")].flatMap(
      (text) => note(text).blocks,
    ),
  });
  // Drawn when its turn comes, so that of several quick clicks the last picture is the newest.
  const publish = () =>
    parts.api.inTurn({ method: "views.publish", place: `home/${user}`, urgent: true }, async (call) => {
      const view = await homeView(parts, user, click, before).catch(trouble);
      await call("views.publish", { user_id: user, view: { type: "home", ...view } });
    });
  await publish().catch(publish);
}

const LATER_PAGE = " later";

async function homeView(parts: HandlerParts, user: string, click: HomeClick | undefined, before: string | undefined) {
  const { service, command } = parts;
  const shown = click?.shown.split(" ").filter(isLoopId) ?? [];
  const inbox = await readInbox(parts, user, HOME_ROOM, shown.at(-1) ?? before);
  const isLaterPage = before !== undefined || (click?.shown.endsWith(LATER_PAGE) ?? false);
  const settled = new Map<string, string>();
  if (click?.isBack && click.loopId && !shown.includes(click.loopId))
    shown.splice(HOME_ROOM.waiting - 1, Infinity, click.loopId);
  // After a click the list keeps its entries and their order. If it closed up, a second click would land on the
  // Approve of a request that the person has not read.
  if (shown.length > 0) {
    inbox.waiting = {
      snapshots: [],
      more: inbox.waiting.more || inbox.waiting.snapshots.length > 0,
      last: shown.at(-1),
    };
    for (const id of shown) {
      const loop = await service.get(id);
      inbox.waiting.snapshots.push({ loop, deliveries: await service.deliveries(loop.terms) });
      if (await awaits(parts, loop, user)) continue;
      const own = standingOf(loop).answerFrom(user);
      const state = own ? `You ${own.accept ? "approved" : "rejected"} this.` : "This no longer needs you.";
      settled.set(id, id === click?.loopId ? click.say : state);
    }
  }
  const notice = click?.loopId && settled.has(click.loopId) ? undefined : click?.say;
  const private_metadata =
    inbox.waiting.snapshots.map(({ loop }) => loop.terms.id).join(" ") + (isLaterPage ? LATER_PAGE : "");
  return {
    blocks: drawHome(inbox, { user, command }, notice, settled, before ?? (isLaterPage ? shown[0] : undefined)),
    private_metadata,
  };
}

/** The names that a Slack user may go by in the catalog. */
export async function namesFor({ directory }: HandlerParts, user: string): Promise<string[]> {
  const member = await orSlow(5000, directory.member(user)).catch(() => undefined);
  return member && member !== SLOW ? namesOf(member) : [user];
}

/** The loops that one person has a part in. The catalog suggests them, and the engine confirms each. */
export async function readInbox(
  parts: HandlerParts,
  user: string,
  room: typeof HOME_ROOM,
  before?: string,
): Promise<Inbox> {
  const [names, groups] = await Promise.all([
    namesFor(parts, user),
    within(SECOND, parts.directory.groupsWith(user)).catch(() => []),
  ]);
  const [waiting, answered, asked, recent] = await Promise.all([
    listMatching(
      parts,
      room.waiting,
      {
        statuses: ["PENDING"],
        person: { names: [...names, ...groups], roles: ["participant", "backup"], hasAnswered: false },
        before,
      },
      (loop) => awaits(parts, loop, user),
    ),
    listMatching(
      parts,
      room.answered,
      { statuses: ["PENDING"], person: { names, roles: ["participant"], hasAnswered: true } },
      (loop) => canTakeBack(loop, user),
    ),
    listMatching(
      parts,
      room.asked,
      { statuses: ["PENDING"], person: { names, roles: ["requester"] } },
      (loop) => !loop.ending,
    ),
    listMatching(
      parts,
      room.recent,
      { statuses: ["ACCEPTED", "REJECTED"], person: { names, roles: ["participant", "requester"] } },
      (loop) => loop.ending !== null,
    ),
  ]);
  return { waiting, answered, asked, recent };
}

/** Bounds the work for someone who is a backup on hundreds of loops that have not escalated. */
const MOST_PAGES = 25;

async function listMatching(
  { service }: HandlerParts,
  room: number,
  query: Omit<CatalogQuery, "limit">,
  belongs: (loop: Loop) => boolean | Promise<boolean>,
): Promise<Listing> {
  const snapshots: Listing["snapshots"] = [];
  let { before } = query;
  for (let page = 0; room > 0 && page < MOST_PAGES; page++) {
    const { loops, nextCursor } = await service.find({ ...query, before, limit: 20 });
    for (const { terms } of loops) {
      const loop = await service.get(terms.id);
      if (!(await belongs(loop))) continue;
      if (snapshots.length === room) return { snapshots, more: true, last: snapshots.at(-1)?.loop.terms.id };
      snapshots.push({ loop, deliveries: await service.deliveries(terms) });
    }
    if (!nextCursor) return { snapshots, more: false };
    before = nextCursor;
  }
  return { snapshots, more: room > 0, last: before };
}

const awaits = ({ service }: HandlerParts, loop: Loop, user: string) => service.awaits(loop, slackUser(user));

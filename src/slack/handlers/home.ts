import type { App } from "@slack/bolt";
import { isLoopId } from "../../loop/ids.js";
import { standingOf } from "../../loop/standing.js";
import { answerVerb } from "../../loop/wording.js";
import { drawHome, HOME_ROOM, howManyFit } from "../blocks/inbox.js";
import { plainReply } from "../blocks/replies.js";
import { policiesInSlack } from "./asking.js";
import { explain, type HandlerParts, slackUser } from "./context.js";
import { readInbox } from "./inbox.js";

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
  /** The loop waits for them again. */
  isBack?: boolean;
}

/** Shows the first page, the page after a loop, or the same page again after a click. */
export async function publishHome(
  parts: HandlerParts,
  user: string,
  cause?: HomeClick | { before: string },
): Promise<void> {
  const click = cause && "say" in cause ? cause : undefined;
  const before = cause && "before" in cause ? cause.before : undefined;
  const trouble = (error: unknown) => ({
    blocks: [...(click ? [click.say] : []), explain(parts, error, "load your requests")].flatMap(
      (text) => plainReply(text).blocks,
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

/** What a page of Home showed as waiting. It is kept in the view's `private_metadata`, as "id id + id later". */
interface Shown {
  ids: string[];
  /** The last few, which came back when an answer was taken back, and so are not in the order of their deadlines. */
  returned: Set<string>;
  isLaterPage: boolean;
}

const RETURNED = "+ ";
const LATER_PAGE = " later";

const readShown = (text: string): Shown => ({
  ids: text.split(" ").filter(isLoopId),
  returned: new Set(text.split(RETURNED)[1]?.split(" ")),
  isLaterPage: text.endsWith(LATER_PAGE),
});

function writeShown({ ids, returned, isLaterPage }: Shown): string {
  const firstReturned = ids.find((id) => returned.has(id));
  return ids.map((id) => (id === firstReturned ? RETURNED + id : id)).join(" ") + (isLaterPage ? LATER_PAGE : "");
}

async function homeView(parts: HandlerParts, user: string, click: HomeClick | undefined, before: string | undefined) {
  const { service, command } = parts;
  const { ids: shown, returned, isLaterPage: wasLaterPage } = readShown(click?.shown ?? "");
  const isInOrder = (id: string) => !returned.has(id);
  if (click?.isBack && click.loopId && !shown.includes(click.loopId)) {
    shown.splice(HOME_ROOM.waiting - 1, Infinity, click.loopId);
    returned.add(click.loopId);
  }
  const inbox = await readInbox(parts, user, HOME_ROOM, shown.findLast(isInOrder) ?? before);
  inbox.grants = await service.sessions.givenBy(user, HOME_ROOM.asked);
  const { waiting } = inbox;
  const inPlaceOfButtons = new Map<string, string>();
  // After a click the list keeps its entries and their order. If it closed up, a second click would land on the
  // Approve of a request that the person has not read.
  if (shown.length > 0) {
    waiting.more ||= waiting.snapshots.some(({ loop }) => isInOrder(loop.terms.id));
    waiting.snapshots = [];
    for (const id of shown) {
      const loop = await service.get(id);
      waiting.snapshots.push({ loop, deliveries: await service.deliveries(loop.terms) });
      if (await service.awaits(loop, slackUser(user))) continue;
      const own = standingOf(loop).answerFrom(user);
      const state = own ? `You ${answerVerb(loop.terms, own.accept)} this.` : "This no longer needs you.";
      inPlaceOfButtons.set(id, id === click?.loopId ? click.say : state);
    }
  }
  const left = waiting.snapshots.splice(howManyFit(waiting.snapshots));
  waiting.more ||= left.length > 0;
  const ids = waiting.snapshots.map(({ loop }) => loop.terms.id);
  waiting.last = ids.findLast(isInOrder);
  const notice = click?.loopId && inPlaceOfButtons.has(click.loopId) ? undefined : click?.say;
  const after = before ?? (wasLaterPage ? shown[0] : undefined);
  return {
    blocks: drawHome(inbox, { user, command, policies: policiesInSlack(parts) }, notice, inPlaceOfButtons, after),
    private_metadata: writeShown({ ids, returned, isLaterPage: before !== undefined || wasLaterPage }),
  };
}

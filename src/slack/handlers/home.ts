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

const LATER_PAGE = " later";
/** Marks the loops from here on as out of order: they were taken back, and stand last whenever they are due. */
const ADDED = "+ ";

async function homeView(parts: HandlerParts, user: string, click: HomeClick | undefined, before: string | undefined) {
  const { service, command } = parts;
  const shown = click?.shown.split(" ").filter(isLoopId) ?? [];
  const added = new Set(click?.shown.split(ADDED)[1]?.split(" "));
  if (click?.isBack && click.loopId && !shown.includes(click.loopId)) {
    shown.splice(HOME_ROOM.waiting - 1, Infinity, click.loopId);
    added.add(click.loopId);
  }
  const inbox = await readInbox(parts, user, HOME_ROOM, shown.findLast((id) => !added.has(id)) ?? before);
  inbox.grants = await service.sessions.givenBy(user, HOME_ROOM.asked);
  const isLaterPage = before !== undefined || (click?.shown.endsWith(LATER_PAGE) ?? false);
  const settled = new Map<string, string>();
  // After a click the list keeps its entries and their order. If it closed up, a second click would land on the
  // Approve of a request that the person has not read.
  if (shown.length > 0) {
    inbox.waiting.more ||= inbox.waiting.snapshots.some(({ loop }) => !added.has(loop.terms.id));
    inbox.waiting.snapshots = [];
    for (const id of shown) {
      const loop = await service.get(id);
      inbox.waiting.snapshots.push({ loop, deliveries: await service.deliveries(loop.terms) });
      if (await service.awaits(loop, slackUser(user))) continue;
      const own = standingOf(loop).answerFrom(user);
      const state = own ? `You ${answerVerb(loop.terms, own.accept)} this.` : "This no longer needs you.";
      settled.set(id, id === click?.loopId ? click.say : state);
    }
  }
  const { snapshots } = inbox.waiting;
  const left = snapshots.splice(howManyFit(snapshots));
  inbox.waiting.more ||= left.length > 0;
  const ids = snapshots.map(({ loop }) => loop.terms.id);
  inbox.waiting.last = ids.findLast((id) => !added.has(id));
  const notice = click?.loopId && settled.has(click.loopId) ? undefined : click?.say;
  const firstAdded = ids.find((id) => added.has(id));
  const private_metadata =
    ids.map((id) => (id === firstAdded ? ADDED + id : id)).join(" ") + (isLaterPage ? LATER_PAGE : "");
  return {
    blocks: drawHome(
      inbox,
      { user, command, policies: policiesInSlack(parts) },
      notice,
      settled,
      before ?? (isLaterPage ? shown[0] : undefined),
    ),
    private_metadata,
  };
}

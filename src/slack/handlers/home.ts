import type { App } from "@slack/bolt";
import { ifPrompt } from "../../common/within.js";
import { LoopError } from "../../loop/errors.js";
import { isLoopId } from "../../loop/ids.js";
import type { Loop } from "../../loop/loop.js";
import { namesOf, type Person } from "../../loop/names.js";
import { standingOf } from "../../loop/standing.js";
import { answerVerb } from "../../loop/wording.js";
import type { CatalogQuery, TurnQuery } from "../../workflow/ports.js";
import { canTakeBack, drawHome, HOME_ROOM, howManyFit, type Inbox, type Listing } from "../blocks/inbox.js";
import { plainReply } from "../blocks/replies.js";
import { policiesInSlack } from "./asking.js";
import { explain, type HandlerParts, slackUser } from "./context.js";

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
      if (await awaits(parts, loop, user)) continue;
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

async function personFor({ directory }: HandlerParts, user: string): Promise<Person> {
  return (await ifPrompt(5000, directory.member(user))) ?? { email: null, slackId: user };
}

/** The names that a Slack user may go by in the catalog. */
export const namesFor = async (parts: HandlerParts, user: string) => namesOf(await personFor(parts, user));

/** The loops that one person has a part in. The catalog suggests them, and the engine confirms each. */
export async function readInbox(
  parts: HandlerParts,
  user: string,
  room: typeof HOME_ROOM,
  afterId?: string,
): Promise<Inbox> {
  const { service, catalog, directory } = parts;
  const turn = await service.turnQueryFor(await personFor(parts, user));
  const { names } = turn;
  const after = afterId ? await service.terms(afterId).catch(ifGone) : undefined;
  const [count, waiting, answered, asked, recent, self] = await Promise.all([
    catalog.countTurns(turn),
    confirm(parts, room.waiting, soonest(parts, { ...turn, after }), (loop) => awaits(parts, loop, user)),
    confirm(parts, room.answered, soonest(parts, { ...turn, hasAnswered: true }), (loop) => canTakeBack(loop, user)),
    confirm(
      parts,
      room.asked,
      newest(parts, { statuses: ["PENDING"], person: { names, roles: ["requester"] } }),
      (loop) => !loop.ending,
    ),
    confirm(
      parts,
      room.recent,
      newest(parts, { statuses: ["ACCEPTED", "REJECTED"], person: { names, roles: ["participant", "requester"] } }),
      (loop) => loop.ending !== null,
    ),
    ifPrompt(1000, directory.self()),
  ]);
  // Where the engine has just contradicted the catalog, the catalog's count is no better than none.
  const isWhole = !after && !waiting.more;
  const known = isWhole ? waiting.snapshots.length : waiting.isDoubtful ? undefined : count;

  return { waiting: { ...waiting, count: known }, answered, asked, recent, names, workspaceUrl: self?.url };
}

const BATCH = 20;
/** Bounds the work if the engine has lost loops that the catalog lists. */
const MOST_REFUSED = 500;

async function* soonest({ catalog }: HandlerParts, query: TurnQuery): AsyncIterable<string> {
  for (let { after } = query; ; ) {
    const page = await catalog.soonest({ ...query, after }, BATCH);
    yield* page.map(({ id }) => id);
    if (page.length < BATCH) return;
    after = page.at(-1);
  }
}

async function* newest({ catalog }: HandlerParts, query: Omit<CatalogQuery, "limit">): AsyncIterable<string> {
  for (let before: string | undefined; ; ) {
    const page = await catalog.list({ ...query, before, limit: BATCH });
    yield* page;
    if (page.length < BATCH) return;
    before = page.at(-1);
  }
}

async function confirm(
  { service }: HandlerParts,
  room: number,
  suggested: AsyncIterable<string>,
  belongs: (loop: Loop) => boolean | Promise<boolean>,
): Promise<Listing & { isDoubtful: boolean }> {
  const snapshots: Listing["snapshots"] = [];
  let refused = 0;
  for await (const id of room > 0 ? suggested : []) {
    const loop = await service.get(id).catch(ifGone);
    const isListed = loop && (await belongs(loop));
    if (isListed ? snapshots.length === room : ++refused === MOST_REFUSED)
      return { snapshots, more: true, isDoubtful: refused > 0 };
    if (isListed) snapshots.push({ loop, deliveries: await service.deliveries(loop.terms) });
  }
  return { snapshots, more: false, isDoubtful: refused > 0 };
}

function ifGone(error: unknown): undefined {
  if (!(error instanceof LoopError && error.code === "not_found")) throw error;
}

const awaits = ({ service }: HandlerParts, loop: Loop, user: string) => service.awaits(loop, slackUser(user));

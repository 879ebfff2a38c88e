import { ifPrompt } from "../../common/within.js";
import { LoopError } from "../../loop/errors.js";
import type { Loop } from "../../loop/loop.js";
import { namesOf, type Person } from "../../loop/names.js";
import type { CatalogQuery, TurnQuery } from "../../workflow/ports.js";
import { canTakeBack, type HOME_ROOM, type Inbox, type Listing } from "../blocks/inbox.js";
import { type HandlerParts, slackUser } from "./context.js";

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
    confirm(parts, room.waiting, soonest(parts, { ...turn, after }), (loop) => service.awaits(loop, slackUser(user))),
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

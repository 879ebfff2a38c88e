import { hash } from "node:crypto";
import { LoopError } from "../loop/errors.js";
import type { Status } from "../loop/loop.js";
import type { Caller } from "../loop/permission.js";
import type { CreateRequest } from "../loop/request.js";
import { SLACK_OWNER, type Terms } from "../loop/terms.js";
import { recordedRevision } from "../workflow/revisions.js";
import type { ServiceParts } from "./parts.js";

// Loops that revise one another form a series. At most one loop of a series is open, and only the last one's yes can be spent.

const nameFor = ({ id, slackId }: Pick<Caller, "id" | "slackId">, ...parts: string[]) =>
  hash("sha256", JSON.stringify([id, slackId, ...parts]), "base64url");

const sequelTo = (series: string) => `after:${series}`;

const listedUnder = ({ catalog }: ServiceParts, names: string[], limit: number, statuses?: Status[]) =>
  catalog.list({ person: { names, roles: ["series"] }, statuses, limit });

/** A loop that is recorded will begin, even if its create crashed. */
const termsOrRecorded = async (parts: ServiceParts, loopId: string) =>
  (await parts.ledger.terms(loopId)) ?? recordedRevision(parts, loopId);

/** The series that a new loop belongs to, and after it any other that it continues. None for an ordinary loop. */
export function seriesFor(
  { concurrency_key: key }: CreateRequest,
  caller: Caller,
  superseded: Terms | undefined,
): string[] {
  const continued =
    superseded && ((superseded.owner === caller.id && superseded.series) || nameFor(caller, "loop", superseded.id));
  return [...new Set([key && nameFor(caller, "key", key), continued].filter((name) => typeof name === "string"))];
}

/** The names that the catalog lists a loop of a series under. */
export const listingsOf = ({ series, continues = [] }: Terms) => (series ? [series, ...continues.map(sequelTo)] : []);

/** Adds each series that a later version of `superseded` moved to, by having another key. */
export async function withSequels(parts: ServiceParts, series: string[], superseded: Terms): Promise<string[]> {
  // A set's iterator also visits what is added on the way.
  const names = new Set(series.slice(-1));
  for (const name of names) {
    for (const id of await listedUnder(parts, [sequelTo(name)], 100)) {
      const later = await termsOrRecorded(parts, id);
      if (later?.series && later.createdAt >= superseded.createdAt) names.add(later.series);
    }
  }
  return [...new Set([...series, ...names])];
}

/** The loops that a new one must look at, newest first. Older ones were dealt with by the loops that followed them. */
export async function currentIn(parts: ServiceParts, series: string[]): Promise<string[]> {
  // The open ones are read first, so that one which is accepted meanwhile is in one list or the other.
  const open = await listedUnder(parts, series, 100, ["PENDING"]);
  const few = 2 * series.length;
  const ended = await Promise.all([
    listedUnder(parts, series, few, ["ACCEPTED"]),
    listedUnder(parts, series, few, ["REJECTED"]),
  ]);
  return [...new Set([...open, ...ended.flat()])].sort().reverse();
}

/** Versions 1 and 2 left no mark on a yes that they superseded, so for their loops the catalog is asked. */
export async function unmarkedSuccessor(parts: ServiceParts, terms: Terms): Promise<string | undefined> {
  if (!terms.rule.answersAreFinal) return undefined;
  const slackId = terms.owner === SLACK_OWNER ? (terms.requester?.slackId ?? undefined) : undefined;
  const series = terms.series ?? nameFor({ id: terms.owner, slackId }, "loop", terms.id);
  for (const id of await listedUnder(parts, [series], 100))
    if (id > terms.id && !terms.revision?.cancels.includes(id) && (await parts.ledger.terms(id))) return id;
  return undefined;
}

/** Refuses a create that a later one has overtaken, even if that one has ended. The caller holds the series' lock. */
export async function refuseOvertaken(parts: ServiceParts, series: string[], order: number | undefined): Promise<void> {
  if (order === undefined) return;
  const ids = await listedUnder(parts, series, 100);
  const all = await Promise.all(ids.map((id) => termsOrRecorded(parts, id)));
  const later = all.find((terms) => (terms?.concurrencyOrder ?? 0) > order);
  if (!later) return;
  throw new LoopError(
    "closed",
    `Nobody was asked, because a newer request with this concurrency key came first: loop ${later.id} has the order ${later.concurrencyOrder}, and this one has ${order}.`,
  );
}

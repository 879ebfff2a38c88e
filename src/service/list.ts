import { SECOND } from "../common/duration.js";
import { ifPrompt } from "../common/within.js";
import { type Loop, type Outline, statusOf } from "../loop/loop.js";
import { type Name, namesOf, type Person, samePerson } from "../loop/names.js";
import type { Caller } from "../loop/permission.js";
import { listRequest } from "../loop/request.js";
import { standingOf } from "../loop/standing.js";
import { validate } from "../loop/validation.js";
import type { CatalogQuery } from "../workflow/ports.js";
import type { Credential } from "./identify.js";
import type { ServiceParts } from "./parts.js";
import { turnQueryFor } from "./turns.js";

export interface Page {
  loops: Outline[];
  nextCursor: string | null;
}

interface Finder {
  find(query: CatalogQuery): Promise<Page>;
  awaits(loop: Loop, credential: Credential): Promise<boolean>;
}

/** Bounds the work of one request. A page that is cut short by this still has its cursor. */
const [BATCH, MOST_BATCHES] = [50, 40];

export async function listLoops(service: Finder, parts: ServiceParts, input: unknown, caller: Caller) {
  const { status, participant, waiting_for, limit, cursor } = validate(listRequest, input);
  const outcome = status === "TIMED_OUT" ? "timed_out" : status === "CANCELED" ? "canceled" : undefined;
  const query: CatalogQuery = {
    owner: caller.agent ? caller.id : undefined,
    statuses: status && [status === "TIMED_OUT" || status === "CANCELED" ? statusOf(outcome) : status],
    person: participant && { names: namesOf(await personCalled(parts, participant)), roles: ["participant"] },
    before: cursor,
    limit,
  };
  if (!waiting_for) {
    return outcome ? findWhere(service, query, ({ ending }) => ending?.outcome === outcome) : service.find(query);
  }
  if (status && status !== "PENDING") return { loops: [], nextCursor: null };

  const person = await personCalled(parts, waiting_for, { byEmailToo: true });
  query.turn = await turnQueryFor(parts, person);
  return findWhere(service, query, async ({ terms }) => {
    const loop = await parts.ledger.read(terms.id);
    return loop !== undefined && isTheirTurn(service, loop, person);
  });
}

async function isTheirTurn(service: Finder, loop: Loop, person: Person): Promise<boolean> {
  const approver = standingOf(loop).approvers.find((one) => samePerson(one.person, person));
  if (approver) return service.awaits(loop, { via: "api", approver });
  return person.slackId !== null && service.awaits(loop, { via: "slack", slackId: person.slackId });
}

/** A page of the loops that the catalog suggests and the engine confirms. */
async function findWhere(
  service: Finder,
  query: CatalogQuery,
  belongs: (loop: Outline) => boolean | Promise<boolean>,
): Promise<Page> {
  const loops: Outline[] = [];
  let { before } = query;
  for (let batch = 0; batch < MOST_BATCHES; batch++) {
    const found = await service.find({ ...query, before, limit: BATCH });
    const verdicts = await Promise.all(found.loops.map(belongs));
    loops.push(...found.loops.filter((_, index) => verdicts[index]));
    const page = loops.slice(0, query.limit);
    if (loops.length > page.length) return { loops: page, nextCursor: page.at(-1)?.terms.id ?? null };
    if (!found.nextCursor) return { loops, nextCursor: null };
    before = found.nextCursor;
  }
  return { loops, nextCursor: before ?? null };
}

/** A loop that was made with emails is listed under those alone, so a Slack id is searched with its email too. */
async function personCalled({ directory }: ServiceParts, { kind, value }: Name, { byEmailToo = false } = {}) {
  if (kind !== "email") return (await ifPrompt(SECOND, directory?.member(value))) ?? { email: null, slackId: value };
  const member = byEmailToo ? await ifPrompt(SECOND, directory?.memberByEmail(value)) : undefined;
  return { email: value, slackId: member?.slackId ?? null };
}

import { hash } from "node:crypto";
import { SECOND } from "../common/duration.js";
import { sortedJson } from "../common/json.js";
import { textForTerms } from "../content/excerpt.js";
import { withCallDrawn } from "../loop/call.js";
import { buildTerms } from "../loop/create.js";
import { found, invalidField, LoopError, unavailable } from "../loop/errors.js";
import { namesOf, type Person } from "../loop/names.js";
import type { Caller } from "../loop/permission.js";
import { type CreateRequest, createRequest } from "../loop/request.js";
import { sessionIdOf } from "../loop/session.js";
import { groupsOf, type Terms, type WholeTerms } from "../loop/terms.js";
import { firstTurns } from "../loop/turns.js";
import { validate } from "../loop/validation.js";
import { applyPolicy, NO_POLICIES, readCreate, type UnderPolicy } from "../policy/policy.js";
import { beginLoop } from "../workflow/begin.js";
import { holdingsOf, isLost } from "../workflow/losses.js";
import type { CatalogEntry, Claim, Role } from "../workflow/ports.js";
import { passOnFor } from "./colleague.js";
import { routeRequest } from "./facts.js";
import type { ServiceParts } from "./parts.js";
import { beginInSeries, findSuperseded } from "./revise.js";
import { resolveRoster } from "./roster.js";
import { listingsOf, seriesFor } from "./series.js";
import { admit, hasVoidYes } from "./session-gate.js";

export interface Created {
  terms: WholeTerms;
  /** Another request with the same idempotency key came first. */
  replayed: boolean;
}

/** Begins a loop, or returns the one that this caller's idempotency key already stands for. */
export async function createLoop(...args: Parameters<typeof beginOnce>): Promise<Created> {
  const [{ ledger }] = args;
  const created = await beginOnce(...args);
  const { id, settled } = created.terms;
  // Whoever reads the status next must find it final.
  if (settled && !(await ledger.readAtEnd(id, AbortSignal.timeout(10 * SECOND)))?.ending)
    throw unavailable(`Loop ${id} was created, but no worker has recorded its result yet. Try again.`);
  return created;
}

async function beginOnce(
  parts: ServiceParts,
  input: unknown,
  caller: Caller,
  idempotencyKey: string | undefined,
): Promise<Created> {
  const { engine, ledger, catalog, directory, messenger, observer } = parts;
  const policies = parts.policies?.() ?? NO_POLICIES;
  // A key's binding is checked before a replay, and the policy is applied after it. So a key cannot get back a loop
  // from before it was bound, and an edit of the file does not keep a caller from its loop.
  const read = readCreate(policies, caller, input);
  const asked = "plain" in read ? validate(createRequest, read.plain) : read;
  const idempotency =
    idempotencyKey === undefined
      ? undefined
      : { key: digest([caller.id, idempotencyKey]), fingerprint: digest(unordered(asked)) };
  const claimedId = async (claim: Claim | undefined) => {
    if (!claim) return undefined;
    if (claim.fingerprint !== idempotency?.fingerprint) throw keyIsUsed("was used with a different body");
    // Begun again, one id could have two outcomes, and a receipt for each.
    if (await isLost(holdingsOf(engine), catalog, claim.id)) {
      throw keyIsUsed(`belongs to loop ${claim.id}, which the engine has pruned or lost`);
    }
    return claim.id;
  };

  const earlierId = idempotency && (await claimedId(await catalog.findClaim(idempotency.key)));
  const earlier = earlierId && (await ledger.terms(earlierId));
  if (earlier) {
    // The same key then stands for a new loop, which meets the session as it is now.
    if (await hasVoidYes(parts, earlier)) return beginOnce(parts, input, caller, `${idempotencyKey}\n${earlier.id}`);
    if ((await catalog.startOf(earlier.id)) !== "begun") await catalog.markBegun(earlier.id);
    return { terms: await ledger.whole(earlier), replayed: true };
  }

  const { policy, ...applied } = "sent" in asked ? applyPolicy(policies, asked) : { request: asked, policy: undefined };
  const routed = await routeRequest(policy, withCallDrawn(applied.request), caller, directory);
  const { request, ifUnchanged, ...routing } = await admit(parts, caller, policy, routed);
  refuseUnsupported(parts, request);
  const roster = { ...(await resolveRoster(request, directory, policy)), passOn: await passOnFor(request, directory) };
  const whole = buildTerms(request, roster, {
    caller,
    now: Date.now(),
    notifies: messenger !== undefined,
    policy,
    ...routing,
  });
  const terms: Terms = { ...whole, description: textForTerms(whole.description) };
  // The catalog goes first: a crash then leaves an entry that lists skip, and never a loop that no list shows.
  const claim = async (draft: Terms) => {
    const id = (await claimedId(await catalog.add(catalogEntry(draft, idempotency)))) ?? draft.id;
    await ledger.texts.keep({ ...draft, id }, whole.description);
    return id;
  };
  const superseded = await findSuperseded(parts, request, caller);
  const series = seriesFor(request, caller, superseded);
  const begun = await ifUnchanged(() =>
    series.length > 0 ? beginInSeries(parts, terms, { series, superseded, text: whole.description }, claim) : begin(),
  );
  if (!begun) return beginOnce(parts, input, caller, idempotencyKey);
  const replayed = begun.id !== terms.id;
  if (!replayed) observer.created(terms.id);
  return { terms: replayed ? await ledger.whole(begun) : { ...begun, description: whole.description }, replayed };

  async function begin(): Promise<Terms> {
    // Without a key no other request can claim this id, so nothing has to wait for the catalog's answer.
    if (engine.sharesCommits && !idempotency) {
      await Promise.all([
        ledger.texts.keep(terms, whole.description),
        catalog.add({ ...catalogEntry(terms, undefined), beginsWith: firstTurns(terms) }),
        beginLoop(engine, terms),
      ]);
      return terms;
    }
    const id = await claim(terms);
    const beginning = beginLoop(engine, { ...terms, id });
    if (!engine.sharesCommits) await beginning;
    await Promise.all([beginning, catalog.markBegun(id), catalog.saveTurns(firstTurns({ ...terms, id }))]);
    // Two requests with one key may both get this far, and the engine keeps the first one's terms.
    return idempotency ? found(await ledger.terms(id)) : terms;
  }
}

const keyIsUsed = (how: string) =>
  new LoopError("idempotency_conflict", `This Idempotency-Key ${how}. Use a new key for a new loop.`);

function refuseUnsupported({ directory, webhooks }: ServiceParts, { channel, callback_url }: CreateRequest): void {
  if (channel && !directory) throw invalidField("channel", "needs Slack: set SLACK_BOT_TOKEN on the server");
  const refusal = callback_url && webhooks.refusal(callback_url);
  if (refusal) throw invalidField("callback_url", refusal);
}

function catalogEntry(terms: Terms, idempotency: CatalogEntry["idempotency"]): CatalogEntry {
  const as = (role: Role, people: Person[]) => people.flatMap(namesOf).map((name) => ({ name, role }));
  const sessionId = sessionIdOf(terms);
  const people = [
    ...(sessionId ? [{ name: sessionId, role: "session" as const }] : []),
    ...terms.approvers.flatMap(({ role, person }) => as(role === "backup" ? role : "participant", [person])),
    ...as("requester", terms.requester ? [terms.requester] : []),
    // A group is listed too, so that someone who joins it later finds the loop in Home.
    ...groupsOf(terms).map((name) => ({ name, role: "backup" as const })),
    ...listingsOf(terms).map((name) => ({ name, role: "series" as const })),
  ];
  return { id: terms.id, owner: terms.owner, deadline: terms.deadline, people, idempotency };
}

/** The order says when a request was made, not what it asks, so a later run may rejoin an earlier one's loop. */
function unordered(asked: CreateRequest | UnderPolicy): object {
  const { concurrency_order: _, ...fields } = "sent" in asked ? asked.sent : asked;
  return "sent" in asked ? { ...asked, sent: fields } : fields;
}

const digest = (value: unknown) => hash("sha256", sortedJson(value), "base64url");

import { hash } from "node:crypto";
import { sortedJson } from "../common/json.js";
import { groupsOf } from "../loop/approvers.js";
import { found, invalidField, LoopError } from "../loop/errors.js";
import type { Spec } from "../loop/loop.js";
import { namesOf, type Person } from "../loop/names.js";
import type { Caller } from "../loop/permission.js";
import { type CreateRequest, createRequest } from "../loop/request.js";
import { buildSpec } from "../loop/spec.js";
import { validate } from "../loop/validation.js";
import { applyPolicy, NO_POLICIES, readCall } from "../policy/policy.js";
import { beginLoop } from "../workflow/begin.js";
import type { CatalogEntry, Claim, Role } from "../workflow/ports.js";
import type { ServiceParts } from "./parts.js";
import { beginInSeries, findSuperseded, seriesFor } from "./revise.js";
import { resolveRoster } from "./roster.js";

export interface Created {
  spec: Spec;
  /** Another request with the same idempotency key came first. */
  replayed: boolean;
}

/** Begins a loop, or returns the one that this caller's idempotency key already stands for. */
export async function createLoop(
  parts: ServiceParts,
  input: unknown,
  caller: Caller,
  idempotencyKey: string | undefined,
): Promise<Created> {
  const { engine, ledger, catalog, directory, messenger, observer } = parts;
  const policies = parts.policies?.() ?? NO_POLICIES;
  // A key's binding is checked before a replay, and the policy is applied after it. So a key cannot get back a loop
  // from before it was bound, and an edit of the file does not keep a caller from its loop.
  const call = readCall(policies, caller, input);
  const asked = "plain" in call ? validate(createRequest, call.plain) : call;
  const idempotency =
    idempotencyKey === undefined ? undefined : { key: digest([caller.id, idempotencyKey]), fingerprint: digest(asked) };
  const claimedId = (claim: Claim | undefined) => {
    if (!claim || claim.fingerprint === idempotency?.fingerprint) return claim?.id;
    throw new LoopError(
      "idempotency_conflict",
      "This Idempotency-Key was used with a different body. Use a new key for a new loop.",
    );
  };

  const earlierId = idempotency && claimedId(await catalog.findClaim(idempotency.key));
  const earlier = earlierId && (await ledger.spec(earlierId));
  if (earlier) return { spec: earlier, replayed: true };

  const { request, policy } = "sent" in asked ? applyPolicy(policies, asked) : { request: asked, policy: undefined };
  refuseUnsupported(parts, request);
  const roster = await resolveRoster(request, directory, policy);
  const spec = buildSpec(request, roster, { caller, now: Date.now(), notifies: messenger !== undefined, policy });
  // The catalog goes first: a crash then leaves an entry that lists skip, and never a loop that no list shows.
  const claim = async (terms: Spec) => claimedId(await catalog.add(catalogEntry(terms, idempotency))) ?? terms.id;
  const superseded = await findSuperseded(parts, request, caller);
  const series = seriesFor(request, caller, superseded);
  const begun = series.length > 0 ? await beginInSeries(parts, spec, { series, superseded }, claim) : await begin();
  const replayed = begun.id !== spec.id;
  if (!replayed) observer.created(spec.id);
  return { spec: begun, replayed };

  async function begin(): Promise<Spec> {
    // Without a key no other request can claim this id, so nothing has to wait for the catalog's answer.
    if (parts.sharesCommits && !idempotency) {
      await Promise.all([claim(spec), beginLoop(engine.resonate, spec), ledger.seats.prepare(spec)]);
      return spec;
    }
    const id = await claim(spec);
    await beginLoop(engine.resonate, { ...spec, id });
    // Two requests with one key may both get this far, and the engine keeps the first one's spec.
    return idempotency ? found(await ledger.spec(id)) : spec;
  }
}

function refuseUnsupported({ directory, webhooks }: ServiceParts, { channel, callback_url }: CreateRequest): void {
  if (channel && !directory) throw invalidField("channel", "needs Slack: set SLACK_BOT_TOKEN on the server");
  const refusal = callback_url && webhooks.refusal(callback_url);
  if (refusal) throw invalidField("callback_url", refusal);
}

function catalogEntry(spec: Spec, idempotency: CatalogEntry["idempotency"]): CatalogEntry {
  const as = (role: Role, people: Person[]) => people.flatMap(namesOf).map((name) => ({ name, role }));
  const people = [
    ...as("participant", spec.participants),
    ...as("backup", spec.backups ?? spec.escalation?.backups ?? []),
    ...as("requester", spec.requester ? [spec.requester] : []),
    // A group is listed too, so that someone who joins it later finds the loop in Home.
    ...groupsOf(spec).map((name) => ({ name, role: "backup" as const })),
    ...(spec.series ? [{ name: spec.series, role: "series" as const }] : []),
  ];
  return { id: spec.id, owner: spec.owner, createdAt: spec.createdAt, deadline: spec.deadline, people, idempotency };
}

const digest = (value: unknown) => hash("sha256", sortedJson(value), "base64url");

import { hash } from "node:crypto";
import { HOUR } from "../common/duration.js";
import { sortedJson } from "../common/json.js";
import type { Caller } from "../loop/permission.js";
import type { CreateRequest } from "../loop/request.js";
import { permitGrant, type SessionState, sessionIdOf, whyVoid } from "../loop/session.js";
import { standingOf } from "../loop/standing.js";
import type { Settlement, Terms } from "../loop/terms.js";
import type { Policy } from "../policy/policy.js";
import { askingNobody, type Routed } from "../policy/routing.js";
import { identify } from "./identify.js";
import type { ServiceParts } from "./parts.js";
import { confirmed, finishStop, type Grant, inSession } from "./sessions.js";

/** What its session makes of a create. */
export interface Admission extends Routed, Pick<Terms, "grantable" | "stopsBefore"> {
  /** Runs `begin`, unless someone has changed the session meanwhile. Stop and Revoke wait until it is done. */
  ifUnchanged(begin: () => Promise<Terms>): Promise<Terms | undefined>;
}

/** A stop wins over every rule, and a rule that allows or denies wins over a standing yes. */
export async function admit(
  parts: ServiceParts,
  caller: Caller,
  policy: Policy | undefined,
  routed: Routed,
): Promise<Admission> {
  const { request } = routed;
  const id = sessionIdOf({ owner: caller.id, call: request.keptCall });
  if (!id) return { ...routed, ifUnchanged: (begin) => begin() };
  const state = await parts.catalog.session(id);
  const admitted: Admission = {
    ...routed,
    stopsBefore: state.stops,
    ifUnchanged: (begin) =>
      inSession(parts.catalog, id, async (now) => (sortedJson(now) === sortedJson(state) ? begin() : undefined)),
  };
  const settle = (settled: Settlement) => ({ ...admitted, request: askingNobody(request), settled });
  if (state.stop) return { ...settle({ accept: false, reason: null, stoppedBy: state.stop.by }), routedBy: undefined };

  const lasts = policy ? policy.grantsLast : HOUR;
  const asksMore = request.choices || request.form || request.editable;
  if (routed.settled || !lasts || !request.keptCall?.cover || asksMore) return admitted;
  const scope = scopeOf(request, policy, routed.routedBy);
  const grant = await grantFor(parts, state, scope);
  if (grant) return settle({ accept: true, reason: null, allowedBy: grant.terms.id });
  return { ...admitted, grantable: { scope, lasts } };
}

/** Within a session, a standing yes holds for the calls that agree in all of this. Approvers count as they were named. */
function scopeOf(request: CreateRequest, policy: Policy | undefined, rule: string | undefined): string {
  const { participants, require, required_approvals, veto, escalation, pass_on, channel, thread_ts } = request;
  const { requester, allow_self_approval, confirm, subject, values, keptCall } = request;
  const who = [participants, require, required_approvals, veto, escalation, pass_on, channel, thread_ts];
  const how = [requester, allow_self_approval, confirm, policy?.name, policy?.digest, rule];
  const what = [keptCall?.cwd, keptCall?.cover, subject, values];
  const parts = [...who, ...how, ...what].map((part) => part ?? null);
  return hash("sha256", sortedJson(parts), "base64url");
}

async function grantFor(parts: ServiceParts, state: SessionState, scope: string): Promise<Grant | undefined> {
  for (const pointer of state.grants.filter((one) => one.scope === scope)) {
    const grant = await confirmed(parts, state, pointer);
    if (grant?.terms.grantable?.scope === scope && (await couldStillGive(parts, grant))) return grant;
  }
  return undefined;
}

/** False too if Slack cannot say, and the call is then asked about. */
async function couldStillGive(parts: ServiceParts, { terms, by: { slackId } }: Grant): Promise<boolean> {
  try {
    const identity = slackId ? await identify(parts, terms, { via: "slack", slackId }) : undefined;
    return Boolean(identity?.accountType && permitGrant(terms, identity));
  } catch {
    return false;
  }
}

/** Whether Stop or Revoke has taken away the yes that a replay of this loop would give. */
export async function hasVoidYes(parts: ServiceParts, terms: Terms): Promise<boolean> {
  const id = sessionIdOf(terms);
  const state = id ? await parts.catalog.session(id) : undefined;
  if (!state || !whyVoid(state, terms)) return false;
  await finishStop(parts, state, terms.id);
  const loop = await parts.ledger.read(terms.id);
  return loop !== undefined && standingOf(loop).outcome === "accepted";
}

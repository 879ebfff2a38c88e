import { hash } from "node:crypto";
import type { Answer } from "./entries.js";
import { LoopError } from "./errors.js";
import type { Loop } from "./loop.js";
import type { Person } from "./names.js";
import { type Identity, permitAnswer } from "./permission.js";
import { standing, standingOf } from "./standing.js";
import type { Terms } from "./terms.js";

// A session is one agent's run: the calls that one key sends under one `call.session`. A grant is what people know as
// a standing yes.

export function sessionIdOf({ owner, call }: Pick<Terms, "owner" | "call">): string | undefined {
  return call?.session ? hash("sha256", JSON.stringify([owner, call.session]), "base64url") : undefined;
}

/** What people have done to a session. It is stored as JSON, so add optional fields only. */
export interface SessionState {
  /** How often it has been stopped. Each loop keeps the number that it began under, so no clock is compared. */
  stops: number;
  stop?: { by: Person; at: number };
  /** When the latest Stops were pressed, by Slack's clock. A click that is delivered again has the same time. */
  stopClicks?: number[];
  /** The same for Revoke. */
  revokeClicks?: number[];
  /** Where to look for standing yeses. One counts only if that loop's own answer has `standsUntil`. */
  grants: { loopId: string; scope: string; until: number; revokedAt?: number }[];
}

export const UNTOUCHED: SessionState = { stops: 0, grants: [] };

export const wasStoppedSince = ({ stops }: SessionState, { stopsBefore = 0 }: Terms) => stops > stopsBefore;

/** Why this loop's yes, given or still to come, no longer counts. */
export function whyVoid(state: SessionState, terms: Terms): string | undefined {
  if (state.stop || wasStoppedSince(state, terms)) return "Its session was stopped";
  const source = terms.settled?.allowedBy ?? terms.id;
  const isRevoked = state.grants.some(({ loopId, revokedAt }) => loopId === source && revokedAt !== undefined);
  return isRevoked ? "Its standing yes was revoked" : undefined;
}

/** The approval that made this loop's yes a standing one. */
export function grantIn(loop: Loop): (Answer & { standsUntil: number }) | undefined {
  const { outcome, decidingApproval: answer } = standingOf(loop);
  return outcome === "accepted" && answer?.standsUntil ? { ...answer, standsUntil: answer.standsUntil } : undefined;
}

/**
 * What this person may grant. Only someone who could approve a new call at once may, which a backup or a colleague who
 * was passed this one call could not.
 */
export function permitGrant(terms: Terms, identity: Identity): NonNullable<Terms["grantable"]> {
  if (!terms.grantable) throw new LoopError("forbidden", "This call can only be approved once.");
  permitAnswer(terms, standing(terms, []), identity, terms.createdAt);
  return terms.grantable;
}

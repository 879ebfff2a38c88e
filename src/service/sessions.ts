import type { Cover } from "../call/shape.js";
import { answer, cancel } from "../loop/actions.js";
import { found, LoopError } from "../loop/errors.js";
import type { Loop } from "../loop/loop.js";
import type { Person } from "../loop/names.js";
import { permitAnswer } from "../loop/permission.js";
import { grantIn, permitGrant, type SessionState, sessionIdOf, wasStoppedSince, whyVoid } from "../loop/session.js";
import { standingOf } from "../loop/standing.js";
import type { Terms } from "../loop/terms.js";
import type { Catalog } from "../workflow/ports.js";
import { type Credential, identify, identifyRequester } from "./identify.js";
import type { ServiceParts } from "./parts.js";

type InSlack = Extract<Credential, { via: "slack" }>;
type Stores = Pick<ServiceParts, "ledger" | "catalog">;

const CLICKS_KEPT = 50;

const withClick = (clicks: number[], clickedAt: number | undefined) =>
  clickedAt ? [...clicks, clickedAt].slice(-CLICKS_KEPT) : clicks;

/** A standing yes that holds. */
export interface Grant {
  /** Where it was given. */
  terms: Terms;
  cover: Cover;
  by: Person;
  until: number;
}

export interface SessionView {
  agent: string | null;
  folder: string | null;
  counts: { allowed: number; refused: number };
  grants: Grant[];
  /** Set while it is stopped. */
  stop: SessionState["stop"];
  /** Resume names this, so that it undoes only the Stop that its presser saw. */
  stops: number;
}

/** The session of any of its loops. */
export async function viewSession(stores: Stores, terms: Terms): Promise<SessionView> {
  const id = found(sessionIdOf(terms));
  const [state, counts] = await Promise.all([stores.catalog.session(id), stores.catalog.countInSession(id)]);
  const { agent = null, cwd: folder = null } = terms.call ?? {};
  const grants = await Promise.all(state.grants.map((pointer) => confirmed(stores, state, pointer)));
  return {
    agent,
    folder,
    counts: { allowed: counts.ACCEPTED ?? 0, refused: counts.REJECTED ?? 0 },
    grants: grants.filter((grant) => grant !== undefined),
    stop: state.stop,
    stops: state.stops,
  };
}

/** The grant that the catalog points at, if the engine has it and it still holds. */
export async function confirmed(
  { ledger }: Stores,
  state: SessionState,
  { loopId, until }: SessionState["grants"][number],
): Promise<Grant | undefined> {
  const loop = until > Date.now() ? await ledger.read(loopId) : undefined;
  const given = loop && grantIn(loop);
  const cover = loop?.terms.call?.cover;
  if (!given || !cover || given.standsUntil <= Date.now() || whyVoid(state, loop.terms)) return undefined;
  return { terms: loop.terms, cover, by: given.by, until: given.standsUntil };
}

/** Runs `work` while no call of this session begins and nobody else changes it, on any machine. */
export const inSession = <Result>(catalog: Catalog, id: string, work: (state: SessionState) => Promise<Result>) =>
  catalog.exclusively(`session/${id}`, async () => work(await catalog.session(id)));

/** Rejects a call that was waiting when its session was stopped. Stop does that itself, unless it crashes halfway. */
export async function finishStop({ ledger }: Stores, { stop }: SessionState, loopId: string): Promise<void> {
  if (!stop || !(await ledger.terms(loopId))) return;
  await ledger.append(loopId, (loop) =>
    cancel(loop, { at: Date.now(), by: stop.by, reason: "The session was stopped", isStop: true }),
  );
}

/** What people can do to a session. Each verb finds the session by one of its loops. */
export class Sessions {
  constructor(private readonly parts: ServiceParts) {}

  /** Approves a call, and later ones like it for a while. Resolves to when that ends. */
  async allowForAWhile(loopId: string, credential: InSlack): Promise<number> {
    const { ledger, catalog } = this.parts;
    const { terms, id } = await this.find(loopId);
    const identity = await identify(this.parts, terms, credential);
    const { scope, lasts } = permitGrant(terms, identity);
    return inSession(catalog, id, async (state) => {
      const at = Date.now();
      const pressedAt = credential.click?.clickedAt ?? at;
      await finishStop(this.parts, state, loopId);
      const isLate = state.grants.some((one) => one.scope === scope && (one.revokedAt ?? 0) >= pressedAt);
      const reason = whyVoid(state, terms) ?? (isLate && "A standing yes for this was revoked after you opened it");
      if (reason) throw new LoopError("closed", `${reason}, so nothing was recorded.`);

      const standsUntil = at + lasts;
      const approve = (loop: Loop) =>
        answer(loop, identity, { accept: true }, { at, via: "slack", ...credential.click }).map((entry) =>
          entry.type === "answered" ? { ...entry, standsUntil } : entry,
        );
      // The pointer goes first, so that a crash cannot leave a grant that Revoke does not know of.
      if (approve(found(await ledger.read(loopId))).length > 0) {
        const grants = [...state.grants.filter((one) => one.loopId !== loopId), { loopId, scope, until: standsUntil }];
        await catalog.saveSession(id, { ...state, grants }, { loopId, name: credential.slackId });
      }
      const given = grantIn((await ledger.append(loopId, approve)).loop);
      if (given) return given.standsUntil;
      throw new LoopError("already_decided", "You already approved this one call, so later ones will still ask.");
    });
  }

  /** Ends the standing yes that was given in this loop, and any other for the same calls. */
  async revoke(loopId: string, credential: InSlack): Promise<void> {
    const { terms, id } = await this.find(loopId);
    await this.permit(terms, id, credential);
    await inSession(this.parts.catalog, id, async ({ revokeClicks = [], ...state }) => {
      const clickedAt = credential.click?.clickedAt;
      const alike = state.grants.filter(({ scope }) => scope === terms.grantable?.scope);
      if (clickedAt && revokeClicks.includes(clickedAt)) {
        if (alike.every(({ revokedAt }) => revokedAt !== undefined)) return;
        throw new LoopError("closed", "A new standing yes has been given since you pressed that, and was not revoked.");
      }
      const revokedAt = Math.max(Date.now(), clickedAt ?? 0);
      await this.parts.catalog.saveSession(id, {
        ...state,
        grants: state.grants.map((one) => (alike.includes(one) ? { ...one, revokedAt } : one)),
        revokeClicks: withClick(revokeClicks, clickedAt),
      });
    });
  }

  async stop(loopId: string, credential: InSlack): Promise<void> {
    const { terms, id } = await this.find(loopId);
    const by = await this.permit(terms, id, credential);
    await inSession(this.parts.catalog, id, async ({ stops, stop, stopClicks = [], revokeClicks }) => {
      const clickedAt = credential.click?.clickedAt;
      if (!stop && clickedAt && stopClicks.includes(clickedAt))
        throw new LoopError(
          "closed",
          "This session has been resumed since you pressed that, so it was not stopped again.",
        );
      // This write alone voids every yes. What follows only tells the waiting calls.
      const state: SessionState = {
        stops: stops + 1,
        stop: { by, at: Date.now() },
        stopClicks: withClick(stopClicks, clickedAt),
        revokeClicks,
        grants: [],
      };
      await this.parts.catalog.saveSession(id, state);
      await this.rejectWaiting(id, state);
    });
  }

  /** `stops` is from the view that the person saw. */
  async resume(loopId: string, credential: InSlack, stops: number | undefined): Promise<void> {
    const { terms, id } = await this.find(loopId);
    await this.permit(terms, id, credential);
    await inSession(this.parts.catalog, id, async (state) => {
      if (!state.stop) return;
      if (state.stops !== stops)
        throw new LoopError("closed", "This session has been stopped again since, so it stays stopped.");
      await this.rejectWaiting(id, state);
      await this.parts.catalog.saveSession(id, { ...state, stop: undefined });
    });
  }

  /** The standing yeses that this person gave and that still hold, newest first. */
  async givenBy(slackId: string, limit: number): Promise<Grant[]> {
    const { ledger, catalog } = this.parts;
    const ids = await catalog.list({ person: { names: [slackId], roles: ["giver"] }, limit: 50 });
    const grants = await Promise.all(
      ids.map(async (loopId) => {
        const terms = await ledger.terms(loopId);
        const id = terms && sessionIdOf(terms);
        const state = id ? await catalog.session(id) : undefined;
        const pointer = state?.grants.find((one) => one.loopId === loopId);
        return state && pointer && confirmed(this.parts, state, pointer);
      }),
    );
    return grants.flatMap((grant) => (grant?.by.slackId === slackId ? grant : [])).slice(0, limit);
  }

  private async find(loopId: string) {
    const terms = found(await this.parts.ledger.terms(loopId));
    return { terms, id: found(sessionIdOf(terms)) };
  }

  private async rejectWaiting(id: string, state: SessionState): Promise<void> {
    const { catalog, ledger } = this.parts;
    const ids = await catalog.list({ person: { names: [id], roles: ["session"] }, statuses: ["PENDING"], limit: 1e6 });
    await Promise.all(
      ids.map(async (loopId) => {
        const terms = await ledger.terms(loopId);
        if (terms && wasStoppedSince(state, terms)) await finishStop(this.parts, state, loopId);
      }),
    );
  }

  /** Who this is, if they asked for or could answer this loop, or one of its session's latest. */
  private async permit(terms: Terms, id: string, credential: InSlack): Promise<Person> {
    const { catalog, ledger } = this.parts;
    const latest = await catalog.list({ person: { names: [id], roles: ["session"] }, limit: 100 });
    for (const loopId of new Set([terms.id, ...latest])) {
      const loop = await ledger.read(loopId);
      const person = loop && (await this.partIn(loop, credential));
      if (person) return person;
    }
    throw new LoopError("forbidden", "Only this session's approvers and its requester can do that.");
  }

  private async partIn(loop: Loop, credential: InSlack): Promise<Person | undefined> {
    const { terms, ending } = loop;
    const given = grantIn(loop);
    // Whoever gave a standing yes can end it, even while Slack cannot say who is in a group.
    if (given?.by.slackId === credential.slackId && given.standsUntil > Date.now()) return given.by;
    const { person, isRequester } = await identifyRequester(this.parts, terms, credential.slackId);
    if (isRequester) return { ...person, email: terms.requester?.email ?? null };
    if (terms.settled) return undefined;
    const identity = await identify(this.parts, terms, credential);
    try {
      return permitAnswer(terms, standingOf(loop), identity, ending?.at ?? Date.now()).approver.person;
    } catch (error) {
      if (!(error instanceof LoopError)) throw error;
    }
  }
}

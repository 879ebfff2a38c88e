import { SECOND } from "../common/duration.js";
import { answer, cancel, takeBack } from "../loop/actions.js";
import { buildTerms } from "../loop/create.js";
import type { Deliveries } from "../loop/deliveries.js";
import type { Occurrence } from "../loop/entries.js";
import { found, LoopError } from "../loop/errors.js";
import { isGenuine, readPromiseId } from "../loop/ids.js";
import { type Loop, statusOf } from "../loop/loop.js";
import type { Person } from "../loop/names.js";
import { addNote } from "../loop/notes.js";
import { passOn, permitPassing } from "../loop/passing.js";
import {
  approverFor,
  type Caller,
  type Permit,
  permitAnswer,
  permitCancel,
  permitRevision,
  placesFor,
} from "../loop/permission.js";
import type { Warning } from "../loop/reach.js";
import { type LoopStatus, reportStatus } from "../loop/report.js";
import { cancelRequest, createRequest, noteRequest, passRequest } from "../loop/request.js";
import { sessionIdOf } from "../loop/session.js";
import { isOver, standingOf } from "../loop/standing.js";
import type { Approver, Terms, WholeTerms } from "../loop/terms.js";
import { validate } from "../loop/validation.js";
import { NO_POLICIES, type Policy, policiesFor } from "../policy/policy.js";
import type { CatalogQuery, TurnQuery } from "../workflow/ports.js";
import { findColleague } from "./colleague.js";
import { type Created, createLoop } from "./create.js";
import { type Credential, identify, identifyRequester, recognize } from "./identify.js";
import { listLoops, type Page } from "./list.js";
import type { ServiceParts } from "./parts.js";
import { redeemLoop } from "./redeem.js";
import { resolveRoster } from "./roster.js";
import { finishStop, Sessions } from "./sessions.js";
import { turnQueryFor } from "./turns.js";
import { earlyWarnings } from "./warnings.js";

export interface Decided {
  /** The answer that stands, which is a rejection for a choice named Reject. */
  accept: boolean;
  /** The same answer had been recorded before. */
  repeated: boolean;
  canTakeBack: boolean;
  terms: Terms;
}

const when = (credential: Credential): Occurrence => ({
  at: Date.now(),
  via: credential.via,
  ...(credential.via === "slack" && credential.click),
});

/**
 * The verbs behind every way in. They take input as it arrived and check it themselves. A refusal is a LoopError; any
 * other error means that the engine or the catalog failed, and nothing was acknowledged.
 */
export class LoopService {
  readonly sessions: Sessions;

  constructor(private readonly parts: ServiceParts) {
    this.sessions = new Sessions(parts);
  }

  create(input: unknown, caller: Caller, idempotencyKey?: string): Promise<Created> {
    return createLoop(this.parts, input, caller, idempotencyKey);
  }

  /** The terms that a create without a policy would fix now. Refuses as the create would, and stores nothing. */
  async rehearse(input: unknown, caller: Caller): Promise<WholeTerms> {
    const request = validate(createRequest, input);
    const roster = await resolveRoster(request, this.parts.directory);
    return buildTerms(request, roster, { caller, now: Date.now(), notifies: true });
  }

  /** It has neither Slack nor mail, and no other process can. On a remote engine, another's Home may show the loop. */
  get reachesNobody(): boolean {
    return !this.parts.messenger && this.parts.engine.sharesCommits;
  }

  /** The policies that this caller may create under. */
  policies(caller: Caller): Policy[] {
    return policiesFor(this.parts.policies?.() ?? NO_POLICIES, caller);
  }

  /** A create is not held up for these: they are what can be learned within half a second of its start. */
  warnings(terms: Terms, startedAt: number): Promise<Warning[]> {
    return earlyWarnings(this.parts, terms, Math.max(0, startedAt + SECOND / 2 - Date.now()));
  }

  /** Records one person's answer, whichever way it came in. */
  async decide(loopId: string, credential: Credential, input: unknown): Promise<Decided> {
    const terms = await this.terms(loopId);
    const identity = await identify(this.parts, terms, credential);
    const sessionId = sessionIdOf(terms);
    if (sessionId) await finishStop(this.parts, await this.parts.catalog.session(sessionId), loopId);
    const { loop, added } = await this.parts.ledger.append(loopId, (now) =>
      answer(now, identity, input, when(credential)),
    );
    const standing = standingOf(loop);
    const approver = found(approverFor(standing, identity));
    const { accept } = found(added.find((entry) => entry.type === "answered") ?? standing.answerOf(approver));
    return { accept, repeated: added.length === 0, canTakeBack: standing.canTakeBack(approver), terms: loop.terms };
  }

  /** Takes back this person's answer. Resolves to whether they had one. */
  async takeBack(loopId: string, credential: Credential): Promise<boolean> {
    const identity = await recognize(this.parts, await this.terms(loopId), credential);
    const { added } = await this.parts.ledger.append(loopId, (loop) => takeBack(loop, identity, when(credential)));
    return added.length > 0;
  }

  /** Gives this person's place to a colleague. Resolves to false if that had been done already. */
  async passOn(loopId: string, credential: Credential, input: unknown): Promise<boolean> {
    const terms = await this.terms(loopId);
    permitPassing(terms);
    const { to } = validate(passRequest, input);
    const [giver, colleague] = await Promise.all([
      identify(this.parts, terms, credential),
      findColleague(this.parts, terms, to),
    ]);
    const { added } = await this.parts.ledger.append(loopId, (loop) =>
      passOn(loop, giver, colleague, when(credential)),
    );
    return added.length > 0;
  }

  async note(loopId: string, from: Credential | Caller, input: unknown, replyTo?: number): Promise<Loop> {
    const { text } = validate(noteRequest, input);
    const who = "via" in from ? await identify(this.parts, await this.terms(loopId), from) : from;
    const said = () => ({ text, replyTo, ...("via" in from ? when(from) : { at: Date.now(), via: "api" as const }) });
    return (await this.parts.ledger.append(loopId, (loop) => addNote(loop, who, said()))).loop;
  }

  /** What this person may answer with. Throws the reason if they may not answer. */
  async permitFor(loop: Loop, credential: Credential): Promise<Permit> {
    return permitAnswer(loop.terms, standingOf(loop), await identify(this.parts, loop.terms, credential), Date.now());
  }

  /** Whether it is this person's turn: they may answer now, and their approval would help. */
  async awaits(loop: Loop, credential: Credential): Promise<boolean> {
    if (isOver(loop)) return false;
    const standing = standingOf(loop);
    try {
      const permit = await this.permitFor(loop, credential);
      return standing.isAwaited(permit.approver, Date.now(), placesFor(standing, permit));
    } catch (error) {
      if (!(error instanceof LoopError)) throw error;
      // If Slack cannot say who is in a group, the request is shown. An answer to it is checked again.
      if (error.code !== "unavailable") return false;
      return credential.via === "slack" || standing.isAwaited(credential.approver, Date.now());
    }
  }

  async cancel(
    loopId: string,
    credential: Extract<Credential, { via: "slack" }> | Caller,
    input?: unknown,
  ): Promise<Loop> {
    const { reason = null } = validate(cancelRequest, input ?? {});
    const terms = await this.terms(loopId);
    const by = permitCancel(
      terms,
      "via" in credential ? await identifyRequester(this.parts, terms, credential.slackId) : credential,
    );
    await this.parts.ledger.append(loopId, (loop) => cancel(loop, { at: Date.now(), by, reason }));
    const ended = await this.waitForEnding(3 * SECOND, terms);
    const { outcome } = ended.ending ?? standingOf(ended);
    if (outcome === "canceled") return ended;
    throw new LoopError(
      "closed",
      `This loop has already ${outcome === "timed_out" ? "timed out" : `been ${outcome ?? "decided"}`}, so it cannot be canceled.`,
    );
  }

  /** Spends an accepted loop. Only the first `use_id` succeeds, however often it is sent. */
  async redeem(loopId: string, caller: Caller, input: unknown) {
    return redeemLoop(this.parts, await this.get(loopId), caller, input);
  }

  async get(loopId: string): Promise<Loop> {
    const loop = found(await this.parts.ledger.read(loopId));
    // The result is then only moments away, and whoever gave the last answer should not be told "pending".
    return !loop.ending && isOver(loop) ? this.waitForEnding(SECOND, loop.terms) : loop;
  }

  /** A loop that this Slack user asked for. */
  async ownRequest(loopId: string, slackId: string): Promise<Terms> {
    const terms = await this.terms(loopId);
    permitRevision(terms, await identifyRequester(this.parts, terms, slackId));
    return terms;
  }

  /** What was asked, which costs less to read than the whole loop. */
  async terms(loopId: string): Promise<Terms> {
    return found(await this.parts.ledger.terms(loopId));
  }

  whole(terms: Terms): Promise<WholeTerms> {
    return this.parts.ledger.whole(terms);
  }

  /** The loop once it has ended, or as it stands when `signal` aborts. */
  async wait(loopId: string, signal: AbortSignal): Promise<Loop> {
    return found(await this.parts.ledger.readAtEnd(loopId, signal));
  }

  async deliveries(terms: Terms): Promise<Deliveries> {
    return terms.notifies || terms.callbackUrl ? this.parts.catalog.deliveries(terms.id) : {};
  }

  async status(loop: Loop): Promise<LoopStatus> {
    return reportStatus(loop, await this.deliveries(loop.terms), this.parts.sendsMail);
  }

  /** The pending loops that have a card in this Slack conversation. */
  async withCardsIn(channel: string): Promise<Loop[]> {
    const ids = await this.parts.catalog.pendingIn(channel);
    return (await Promise.all(ids.map((id) => this.parts.ledger.read(id)))).filter((loop) => loop !== undefined);
  }

  /** For when a user group has changed, or an account has been deactivated or brought back. */
  async regroup(groupOrSlackId: string): Promise<void> {
    await this.parts.whereabouts?.regroupAllWith(groupOrSlackId);
  }

  list(input: unknown, caller: Caller): Promise<Page> {
    return listLoops(this, this.parts, input, caller);
  }

  turnQueryFor(person: Person): Promise<TurnQuery> {
    return turnQueryFor(this.parts, person);
  }

  async find(query: CatalogQuery): Promise<Page> {
    const ids = await this.parts.catalog.list({ ...query, limit: query.limit + 1 });
    const page = ids.slice(0, query.limit);
    const loops = await Promise.all(page.map((id) => this.parts.ledger.outline(id)));
    return {
      // The catalog hears of an end a moment before or after the engine has it.
      loops: loops
        .filter((loop) => loop !== undefined)
        .filter(({ ending }) => query.statuses?.includes(statusOf(ending?.outcome)) ?? true),
      nextCursor: ids.length > page.length ? (page.at(-1) ?? null) : null,
    };
  }

  /** Whose promise id this is. */
  async ownerOf(promiseId: string): Promise<{ terms: Terms; approver: Approver }> {
    const claim = readPromiseId(promiseId);
    const terms = claim && (await this.parts.ledger.terms(claim.loopId));
    if (terms && isGenuine(promiseId, terms, { id: claim.approverId })) {
      // Someone whom a place was passed to is named only in the history.
      const approver =
        terms.approvers.find(({ id }) => id === claim.approverId) ??
        standingOf(await this.get(terms.id)).approver(claim.approverId);
      if (approver) return { terms, approver };
    }
    throw new LoopError("not_found", "No request matches this link or promise id. Check that it was copied whole.");
  }

  /** For a loop that is decided. If its workflow seems not to have noticed, as after a crash, it is woken. */
  private async waitForEnding(ms: number, terms: Terms): Promise<Loop> {
    const limit = new AbortController();
    const timer = setTimeout(() => limit.abort(), ms);
    const loop = await this.wait(terms.id, limit.signal).finally(() => clearTimeout(timer));
    if (!loop.ending && isOver(loop)) await this.parts.ledger.wake(terms.id);
    return loop;
  }
}

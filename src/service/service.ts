import { SECOND } from "../common/duration.js";
import { within } from "../common/within.js";
import { type Approver, approversOf } from "../loop/approvers.js";
import type { Deliveries } from "../loop/deliveries.js";
import { found, LoopError } from "../loop/errors.js";
import { isGenuine, readPromiseId } from "../loop/ids.js";
import { isCancellation, type Loop, type Spec, statusOf } from "../loop/loop.js";
import { namesOf } from "../loop/names.js";
import { type Caller, permitAnswer, permitCancel, permitRevision } from "../loop/permission.js";
import type { Warning } from "../loop/reach.js";
import { type LoopStatus, reportStatus } from "../loop/report.js";
import { cancelRequest, decisionRequest, listRequest } from "../loop/request.js";
import { isOver } from "../loop/rules.js";
import { validate } from "../loop/validation.js";
import { NO_POLICIES, type Policy, policiesFor } from "../policy/policy.js";
import { beginAnswerNotice } from "../workflow/begin.js";
import type { CatalogQuery } from "../workflow/ports.js";
import { type Created, createLoop } from "./create.js";
import { type Actor, identify, identifyRequester } from "./identify.js";
import type { ServiceParts } from "./parts.js";
import { castVote, type Vote } from "./vote.js";
import { earlyWarnings } from "./warnings.js";

/**
 * The verbs behind every way in. They take input as it arrived and check it themselves. A refusal is a LoopError; any
 * other error means that the engine or the catalog failed, and nothing was acknowledged.
 */
export class LoopService {
  constructor(private readonly parts: ServiceParts) {}

  create(input: unknown, caller: Caller, idempotencyKey?: string): Promise<Created> {
    return createLoop(this.parts, input, caller, idempotencyKey);
  }

  /** The policies that this caller may create under. */
  policies(caller: Caller): Policy[] {
    return policiesFor(this.parts.policies?.() ?? NO_POLICIES, caller);
  }

  /** A create is not held up for these: they are what can be learned within half a second of its start. */
  warnings(spec: Spec, startedAt: number): Promise<Warning[]> {
    return earlyWarnings(this.parts, spec, Math.max(0, startedAt + SECOND / 2 - Date.now()));
  }

  /** Records one person's answer, whichever way it came in. */
  async decide(loopId: string, actor: Actor, input: unknown): Promise<Vote> {
    const { ledger, engine } = this.parts;
    const spec = await this.spec(loopId);
    const approver = await this.approverFor(spec, actor);
    const vote = await castVote(ledger, spec, approver, validate(decisionRequest, input), actor.via);
    // The answer is safe by now. If this fails, the cards catch up at the next answer or at the end.
    if (spec.notifies) await beginAnswerNotice(engine.resonate, spec.id, vote.seat, approver.id).catch(() => {});
    return vote;
  }

  /** The approver that this person would answer as. Throws the reason if they may not answer. */
  async approverFor(spec: Spec, actor: Actor): Promise<Approver> {
    return permitAnswer(spec, await identify(this.parts, spec, actor), Date.now());
  }

  async cancel(loopId: string, actor: Extract<Actor, { via: "slack" }> | Caller, input?: unknown): Promise<Loop> {
    const { ledger } = this.parts;
    const { reason = null } = validate(cancelRequest, input ?? {});
    const spec = await this.spec(loopId);
    const by = permitCancel(spec, "via" in actor ? await identifyRequester(this.parts, spec, actor.slackId) : actor);
    const stored = await ledger.seats.append(spec, (loop) =>
      isOver(loop) ? undefined : { canceled: true, by, reason },
    );
    const ended = await this.waitForEnding(3 * SECOND, spec);
    const outcome = ended.ending?.outcome;
    if (stored.some(isCancellation) || outcome === "canceled") return ended;
    throw new LoopError(
      "closed",
      `This loop has already ${outcome === "timed_out" ? "timed out" : `been ${outcome ?? "decided"}`}, so it cannot be canceled.`,
    );
  }

  async get(loopId: string): Promise<Loop> {
    const loop = found(await this.parts.ledger.read(loopId));
    // The result is then only moments away, and whoever gave the last answer should not be told "pending".
    return !loop.ending && isOver(loop) ? this.waitForEnding(SECOND, loop.spec) : loop;
  }

  /** A loop that this Slack user asked for. */
  async ownRequest(loopId: string, slackId: string): Promise<Spec> {
    const spec = await this.spec(loopId);
    permitRevision(spec, await identifyRequester(this.parts, spec, slackId));
    return spec;
  }

  /** What was asked, which costs less to read than the whole loop. */
  async spec(loopId: string): Promise<Spec> {
    return found(await this.parts.ledger.spec(loopId));
  }

  /** The loop once it has ended, or as it stands when `signal` aborts. */
  async wait(loopId: string, signal: AbortSignal): Promise<Loop> {
    return found(await this.parts.ledger.readAtEnd(loopId, signal));
  }

  async deliveries(spec: Spec): Promise<Deliveries> {
    return spec.notifies || spec.callbackUrl ? this.parts.catalog.deliveries(spec.id) : {};
  }

  async status(loop: Loop): Promise<LoopStatus> {
    return reportStatus(loop, await this.deliveries(loop.spec), this.parts.sendsMail);
  }

  /** The pending loops that have a card in this Slack conversation. */
  async withCardsIn(channel: string): Promise<Loop[]> {
    const ids = await this.parts.catalog.pendingIn(channel);
    return (await Promise.all(ids.map((id) => this.parts.ledger.read(id)))).filter((loop) => loop !== undefined);
  }

  async list(input: unknown, caller: Caller) {
    const { status, participant, limit, cursor } = validate(listRequest, input);
    const names = participant && (await this.namesFor(participant.kind, participant.value));
    return this.find({
      owner: caller.agent ? caller.id : undefined,
      statuses: status && [status],
      person: names && { names, roles: ["participant"] },
      before: cursor,
      limit,
    });
  }

  async find(query: CatalogQuery): Promise<{ loops: Omit<Loop, "seats">[]; nextCursor: string | null }> {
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
  async ownerOf(promiseId: string): Promise<{ spec: Spec; approver: Approver }> {
    const claim = readPromiseId(promiseId);
    const spec = claim && (await this.parts.ledger.spec(claim.loopId));
    const approver = spec && approversOf(spec).find(({ id }) => id === claim?.approverId);
    if (spec && approver && isGenuine(promiseId, spec, approver)) return { spec, approver };
    throw new LoopError("not_found", "No request matches this link or promise id. Check that it was copied whole.");
  }

  /** For a loop that is decided. If its workflow seems not to have noticed, as after a crash, it is woken. */
  private async waitForEnding(ms: number, spec: Spec): Promise<Loop> {
    const { seats } = this.parts.ledger;
    const limit = new AbortController();
    const timer = setTimeout(() => limit.abort(), ms);
    const loop = await this.wait(spec.id, limit.signal).finally(() => clearTimeout(timer));
    if (!loop.ending && isOver(loop)) await seats.wake(spec, await seats.read(spec));
    return loop;
  }

  // A loop that was made with emails is listed under those alone, so a Slack id is searched with its email too.
  private async namesFor(kind: string, name: string): Promise<string[]> {
    const lookup = kind === "user" ? this.parts.directory?.member(name) : undefined;
    const member = lookup && (await within(SECOND, lookup).catch(() => undefined));
    return member ? namesOf(member) : [name];
  }
}

import { hash } from "node:crypto";
import { SECOND } from "../common/duration.js";
import { within } from "../common/within.js";
import { invalidField, LoopError, noSuchLoop } from "../loop/errors.js";
import { isGenuine, readPromiseId } from "../loop/ids.js";
import {
  type Cancellation,
  type Deliveries,
  isAnswer,
  isOpenReview,
  type Loop,
  type Spec,
  statusOf,
  type Via,
} from "../loop/loop.js";
import { namesOf, type Person } from "../loop/names.js";
import { type Caller, type CatalogQuery, type Claim, type Directory, deliveryKey } from "../loop/ports.js";
import { type CreateRequest, cancelRequest, createRequest, decisionRequest, listRequest } from "../loop/request.js";
import { isDecided } from "../loop/rules.js";
import { buildSpec, catalogEntry } from "../loop/spec.js";
import { validate } from "../loop/validation.js";
import {
  holderAsVoter,
  holders,
  holdersInSlack,
  isRequester,
  memberAsVoter,
  notAnApprover,
  ownRequest,
  refuseRequester,
  type Voter,
} from "../loop/voters.js";
import type { Workbench } from "../workflow/durable.js";
import type { Engine } from "../workflow/engine.js";
import { beginAnswerNotice, beginLoop } from "../workflow/tasks.js";
import { resolveRoster } from "./roster.js";
import { castVote, type Vote } from "./vote.js";

export interface ServiceParts extends Workbench {
  engine: Engine;
  directory?: Directory;
}

/**
 * The verbs behind every way in. They take input as it arrived and check it themselves. A refusal is a LoopError; any
 * other error means that the engine or the catalog failed, and nothing was acknowledged.
 */
export class LoopService {
  constructor(private readonly parts: ServiceParts) {}

  async create(input: unknown, caller: Caller, idempotencyKey?: string): Promise<Spec> {
    const { engine, ledger, catalog, directory, notifier, observer } = this.parts;
    const request = validate(createRequest, input);
    const idempotency =
      idempotencyKey === undefined
        ? undefined
        : { key: digest([caller.id, idempotencyKey]), fingerprint: digest(request) };
    const claimedId = (claim: Claim | undefined) => {
      if (!claim || claim.fingerprint === idempotency?.fingerprint) return claim?.id;
      throw new LoopError(
        "idempotency_conflict",
        "This Idempotency-Key was used with a different body. Use a new key for a new loop.",
      );
    };

    const earlierId = idempotency && claimedId(await catalog.findClaim(idempotency.key));
    const earlier = earlierId && (await ledger.spec(earlierId));
    if (earlier) return earlier;

    this.refuseUnsupported(request);
    const spec = buildSpec(request, await resolveRoster(request, directory), caller, notifier !== undefined);
    // The catalog goes first: a crash then leaves an entry that lists skip, and never a loop that no list shows.
    const id = claimedId(await catalog.add(catalogEntry(spec, idempotency))) ?? spec.id;
    await beginLoop(engine.resonate, { ...spec, id });
    if (id === spec.id) observer.created(id);
    // Two requests with one key may both get this far, and the engine keeps the first one's spec.
    return idempotency ? found(await ledger.spec(id)) : spec;
  }

  async get(loopId: string): Promise<Loop> {
    const loop = found(await this.parts.ledger.read(loopId));
    // The result is then only moments away, and whoever gave the last answer should not be told "pending".
    return !loop.ending && isDecided(loop.spec.rule, loop.seats) ? this.waitUpTo(SECOND, loopId) : loop;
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

  /** Whose promise id this is. `holder` is an index into `holders(spec)`. */
  async holderOf(promiseId: string): Promise<{ spec: Spec; holder: number }> {
    const claim = readPromiseId(promiseId);
    const spec = claim && (await this.parts.ledger.spec(claim.loopId));
    if (claim && spec && isGenuine(promiseId, spec, claim.holder)) return { spec, holder: claim.holder };
    throw new LoopError("not_found", "No request matches this link or promise id. Check that it was copied whole.");
  }

  async decide(promiseId: string, input: unknown, via: Via): Promise<Vote> {
    const { spec, holder } = await this.holderOf(promiseId);
    return this.vote(spec, holderAsVoter(spec, holder), input, via);
  }

  async decideInSlack(loopId: string, slackId: string, input: unknown): Promise<Vote> {
    const spec = await this.spec(loopId);
    return this.vote(spec, await this.voterInSlack(spec, slackId), input, "slack");
  }

  /** The voter that a Slack user is in this loop. Throws the reason if they are none. */
  async voterInSlack(spec: Spec, slackId: string): Promise<Voter> {
    const { ledger, directory } = this.parts;
    if (!directory) throw notAnApprover();
    if (isOpenReview(spec)) return memberAsVoter(spec, slackId, directory);
    const deliveries = await this.deliveries(spec);
    // A participant's address may lead to the requester's own account.
    const requesterId = spec.requester?.slackId ?? deliveries[deliveryKey.outcome]?.slackId;
    if (requesterId === slackId && !spec.allowSelfApproval) throw ownRequest();
    const matches = await holdersInSlack(spec, slackId, deliveries, directory);
    const voters = matches.map((holder) =>
      holderAsVoter(spec, holder, { email: holders(spec)[holder]?.email ?? null, slackId }),
    );
    const [first] = voters;
    if (!first) {
      await refuseRequester(spec, { email: null, slackId }, directory);
      throw notAnApprover();
    }
    if (voters.length === 1) return first;
    const answers = found(await ledger.read(spec.id)).seats.filter(isAnswer);
    return voters.find(({ key }) => answers.some((answer) => answer.voter === key)) ?? first;
  }

  async cancel(loopId: string, input: unknown, caller: Caller): Promise<Loop> {
    const { reason = null } = validate(cancelRequest, input ?? {});
    const loop = await this.get(loopId);
    if (caller.agent && loop.spec.owner !== caller.id) {
      throw new LoopError("forbidden", "An agent key may cancel only the loops that it created.");
    }
    return this.end(loop, { canceled: true, by: null, reason });
  }

  async cancelInSlack(loopId: string, slackId: string): Promise<Loop> {
    const { directory } = this.parts;
    const loop = await this.get(loopId);
    const by: Person = { email: null, slackId };
    if (!directory || !(await isRequester(loop.spec, by, directory))) {
      throw new LoopError("forbidden", "Only the person who asked can cancel this request.");
    }
    return this.end(loop, { canceled: true, by: { email: loop.spec.requester?.email ?? null, slackId }, reason: null });
  }

  private async vote(spec: Spec, voter: Voter, input: unknown, via: Via): Promise<Vote> {
    const vote = await castVote(this.parts.ledger, spec, voter, validate(decisionRequest, input), via);
    // The answer is safe by now. If this fails, the cards catch up at the next answer or at the end.
    if (spec.notifies) await beginAnswerNotice(this.parts.engine.resonate, spec.id, vote.seat).catch(() => {});
    return vote;
  }

  private async end(loop: Loop, cancellation: Cancellation): Promise<Loop> {
    const { ledger } = this.parts;
    const { spec, seats } = loop;
    const tooLate = loop.ending !== null || isDecided(spec.rule, seats);
    const canceled = !tooLate && (await ledger.cancel(spec, seats, cancellation));
    // Closed here as well as by the workflow, so that no answer is taken after this even if every worker is down.
    if (canceled) await ledger.closeSeats(spec, seats);
    const ended = await this.waitUpTo(3 * SECOND, spec.id);
    const outcome = ended.ending?.outcome;
    if (canceled || outcome === "canceled") return ended;
    throw new LoopError(
      "closed",
      `This loop has already ${outcome === "timed_out" ? "timed out" : `been ${outcome ?? "decided"}`}, so it cannot be canceled.`,
    );
  }

  private waitUpTo(ms: number, loopId: string): Promise<Loop> {
    const limit = new AbortController();
    const timer = setTimeout(() => limit.abort(), ms);
    return this.wait(loopId, limit.signal).finally(() => clearTimeout(timer));
  }

  private refuseUnsupported({ channel, callback_url }: CreateRequest): void {
    if (channel && !this.parts.directory)
      throw invalidField("channel", "needs Slack: set SLACK_BOT_TOKEN on the server");
    const refusal = callback_url && this.parts.webhooks.refusal(callback_url);
    if (refusal) throw invalidField("callback_url", refusal);
  }

  // A loop made with emails should also be found by Slack id. It lists both names when it was made with ids.
  private async namesFor(kind: string, name: string): Promise<string[]> {
    const lookup = kind === "user" ? this.parts.directory?.member(name) : undefined;
    const member = lookup && (await within(SECOND, lookup).catch(() => undefined));
    return member ? namesOf(member) : [name];
  }
}

function found<Value>(value: Value | undefined): Value {
  if (value === undefined) throw noSuchLoop();
  return value;
}

/** A hash of JSON that does not depend on the order of keys. */
function digest(value: unknown): string {
  const sorted = (_: string, part: unknown) =>
    part && typeof part === "object" && !Array.isArray(part)
      ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1)))
      : part;
  return hash("sha256", JSON.stringify(value, sorted), "base64url");
}

import { hash, randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../common/duration.js";
import { shorten } from "../common/text.js";
import { Connection } from "./connection.js";
import { whyUnreachable } from "./explain.js";
import { asJsonSchema } from "./form.js";
import {
  readCreated,
  readKeySet,
  readPage,
  readPolicies,
  readReceipt,
  readRecord,
  readRecords,
  readRedeemed,
  readStatus,
} from "./replies.js";
import type * as Api from "./types.js";

/** Under the 30 s after which many proxies drop a quiet request. */
const LONG_POLL = 25 * SECOND;
const SHORTEST_POLL = 100;
/** A long poll ends early only when the loop does, so a warning has to be looked for. */
const WARNING_POLL = 2 * SECOND;
const LONGEST_REASON = 1000;
/** How long an aborted `ask` may take to cancel its loop. */
const LAST_WORDS = 3 * SECOND;

export class Loopgate {
  private readonly connection: Connection;

  constructor(options: Api.LoopgateOptions = {}) {
    this.connection = new Connection(options);
  }

  /** Creates a loop and waits for it to end. Only `status === "ACCEPTED"` is a yes. */
  ask<Answers>(
    request: Api.LoopRequest & { form: Api.TypedForm<Answers> },
    options?: Api.AskOptions,
  ): Promise<Api.FormResult<Answers>>;
  ask(request: Api.LoopRequest, options?: Api.AskOptions): Promise<Api.AskResult>;
  async ask(request: Api.LoopRequest, options: Api.AskOptions = {}): Promise<Api.AskResult | Api.FormResult<unknown>> {
    const { signal, idempotencyKey, cancelOnAbort = idempotencyKey === undefined } = options;
    signal?.throwIfAborted();
    // A create that is in flight gets a moment to finish, or its loop would be left open with nobody knowing its id.
    const lingering = new AbortController();
    let timer: NodeJS.Timeout | undefined;
    const linger = () => {
      timer = setTimeout(() => lingering.abort(signal?.reason), cancelOnAbort ? LAST_WORDS : 0);
    };
    signal?.addEventListener("abort", linger);
    let loop: Api.CreatedLoop | undefined;
    try {
      loop = await this.create(request, { idempotencyKey, signal: lingering.signal });
      options.onCreated?.(loop);
      return await this.wait(loop, options);
    } catch (error) {
      if (loop && signal?.aborted && cancelOnAbort) {
        const last = { reason: "the caller stopped waiting", signal: lingering.signal };
        await this.cancel(loop.loop_id, last).then(options.onStatus, () => {});
      }
      throw signal?.aborted ? signal.reason : error;
    } finally {
      signal?.removeEventListener("abort", linger);
      clearTimeout(timer);
    }
  }

  async create(request: Api.LoopRequest, options: Api.CreateOptions = {}): Promise<Api.CreatedLoop> {
    const { idempotencyKey: key = randomUUID(), signal } = options;
    // A header carries only short ASCII, and a key may be any text.
    const headers = { "idempotency-key": /^[\x20-\x7e]{0,255}$/.test(key) ? key : hash("sha256", key) };
    const body = request.form ? { ...request, form: asJsonSchema(request.form) } : request;
    const call = { path: "/v1/loop/create", body, keyed: true, headers, signal };
    const { data, replayed } = await this.connection.answerTo(call);
    return readCreated(data, replayed);
  }

  async status(loopId: string, { signal }: Api.CallOptions = {}): Promise<Api.LoopStatus> {
    return this.poll(loopId, 0, 0, signal);
  }

  /** Waits for a loop to end, through any outage that ends before the loop's deadline does. */
  async wait(loop: string | Api.CreatedLoop, options: Api.WaitOptions = {}): Promise<Api.AskResult> {
    const {
      signal,
      onStatus,
      cancelIfUnreachable,
      refreshMs = cancelIfUnreachable ? WARNING_POLL : LONG_POLL,
    } = options;
    const loopId = typeof loop === "string" ? loop : loop.loop_id;
    let deadline = typeof loop === "string" ? 0 : Date.now() + loop.participant_timeout;
    for (let heldMs = 0; ; heldMs = Math.ceil(Math.min(Math.max(refreshMs, SHORTEST_POLL), LONG_POLL))) {
      const asked = Date.now();
      let status = await this.poll(loopId, heldMs, deadline, signal);
      const unreachable = cancelIfUnreachable && whyUnreachable(status);
      if (unreachable) status = await this.giveUp(loopId, unreachable, signal);
      onStatus?.(status);
      const { result, notes } = status;
      if (result) return { loop_id: status.loop_id, ...result, ...(notes.length > 0 && { notes }) };
      deadline = Date.parse(status.deadline);
      // A server that is stopping answers at once, and must not be asked in a tight loop.
      if (Date.now() - asked < heldMs / 2) await sleep(250);
    }
  }

  async cancel(loopId: string, options: Api.CallOptions & { reason?: string } = {}): Promise<Api.LoopStatus> {
    const { reason, signal } = options;
    const call = { path: pathTo("cancel", loopId), body: { reason }, keyed: true, signal };
    return readStatus(await this.connection.send(call), loopId.trim());
  }

  /** Adds a note to a pending loop that this key created. It shows on every card, and decides nothing. */
  async note(loopId: string, text: string, { signal }: Api.CallOptions = {}): Promise<Api.LoopStatus> {
    const call = { path: pathTo("note", loopId), body: { text }, keyed: true, signal };
    return readStatus(await this.connection.send(call), loopId.trim());
  }

  /**
   * Spends an accepted loop. The first `useId` succeeds, also when it is repeated, and any other throws `already_used`.
   * A loop that is not accepted, or has been superseded, throws `pending` or `closed`.
   */
  async redeem(loopId: string, useId: string, { signal }: Api.CallOptions = {}): Promise<Api.Redeemed> {
    const call = { path: pathTo("redeem", loopId), body: { use_id: useId }, keyed: true, signal };
    return readRedeemed(await this.connection.send(call), loopId.trim(), useId);
  }

  /** One page, newest first. Pass its `next_cursor` as `cursor` for the next. */
  async list(query: Api.ListQuery = {}, { signal }: Api.CallOptions = {}): Promise<Api.LoopPage> {
    return readPage(await this.connection.send({ path: `/v1/loops?${searchOf(query)}`, keyed: true, signal }));
  }

  /** The policies that this key may create under. */
  async policies({ signal }: Api.CallOptions = {}): Promise<Api.PolicySummary[]> {
    return readPolicies(await this.connection.send({ path: "/v1/policies", keyed: true, signal }));
  }

  /** What was asked, word for word, with every answer, the result and the receipt. */
  async record(loopId: string, { signal }: Api.CallOptions = {}): Promise<Api.LoopRecord> {
    return readRecord(await this.connection.send({ path: pathTo("record", loopId), keyed: true, signal }));
  }

  /** Every record, oldest first. A page is fetched only when the one before has been used up. */
  async *records(
    query: Api.RecordsQuery = {},
    { signal, onLost }: Api.RecordsOptions = {},
  ): AsyncGenerator<Api.LoopRecord> {
    let cursor: string | undefined;
    do {
      const path = `/v1/records?${searchOf({ ...query, limit: 200, cursor })}`;
      const page = readRecords(await this.connection.send({ path, keyed: true, signal }), cursor);
      for (const loopId of page.lost) onLost?.(loopId);
      yield* page.records;
      cursor = page.next;
    } while (cursor);
  }

  /** A finished loop's signed receipt, whatever its outcome. This does not verify it. */
  async receipt(loopId: string, { signal }: Api.CallOptions = {}): Promise<string> {
    return readReceipt(await this.connection.send({ path: pathTo("receipt", loopId), signal }));
  }

  /** The public keys that check receipts. */
  async keys({ signal }: Api.CallOptions = {}): Promise<Api.KeySet> {
    return readKeySet(await this.connection.send({ path: "/.well-known/jwks.json", bare: true, signal }));
  }

  private async giveUp(loopId: string, why: string, signal?: AbortSignal): Promise<Api.LoopStatus> {
    try {
      return await this.cancel(loopId, { reason: shorten(why, LONGEST_REASON), signal });
    } catch (error) {
      // An answer may have got in first, and it stands.
      const status = await this.status(loopId, { signal });
      if (status.resolved) return status;
      throw error;
    }
  }

  private async poll(loopId: string, heldMs: number, patientUntil: number, signal?: AbortSignal) {
    const path = pathTo("status", loopId) + (heldMs > 0 ? `?wait=${heldMs}` : "");
    return readStatus(await this.connection.send({ path, heldMs, patientUntil, signal }), loopId.trim());
  }
}

const pathTo = (verb: string, loopId: string) => `/v1/loop/${verb}/${encodeURIComponent(loopId.trim())}`;

function searchOf(query: object): URLSearchParams {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== null);
  return new URLSearchParams(given.map(([name, value]): [string, string] => [name, String(value)]));
}

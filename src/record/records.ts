import { z } from "zod";
import type { SqlCatalog } from "../catalog/catalog.js";
import { firstIdAt } from "../loop/ids.js";
import type { Loop } from "../loop/loop.js";
import type { Caller } from "../loop/permission.js";
import { permitKey } from "../loop/permission.js";
import { listRequest } from "../loop/request.js";
import { expects, knownFields, validate } from "../loop/validation.js";
import type { Ledger } from "../workflow/ledger.js";
import { holdingsOf, lostAmong } from "../workflow/losses.js";
import type { Engine } from "../workflow/ports.js";
import type { Receipts } from "./receipts.js";
import { type LoopRecord, recordOf } from "./record.js";

const time = z.iso.datetime({ offset: true, ...expects("an ISO 8601 time with a zone, such as 2026-03-01T00:00:00Z") });

export const recordsRequest = knownFields({
  since: time.optional().describe("Loops created at this time or later."),
  until: time.optional().describe("Loops created before this time."),
  limit: listRequest.shape.limit,
  cursor: listRequest.shape.cursor,
});

/** A page ends early once it is this long, since one record can be thousands of times the size of another. */
const PAGE_CHARACTERS = 1_000_000;
const READ_AT_ONCE = 20;

export class Records {
  constructor(private readonly parts: { engine: Engine; ledger: Ledger; catalog: SqlCatalog; receipts: Receipts }) {}

  async of(loop: Loop, caller: Caller): Promise<LoopRecord> {
    permitKey(loop.terms, caller, "read only the records of loops");
    const [terms, receipt, use] = await Promise.all([
      this.parts.ledger.whole(loop.terms),
      this.parts.receipts.of(loop),
      loop.ending?.outcome === "accepted" ? this.parts.ledger.uses.of(loop.terms.id) : undefined,
    ]);
    return { ...recordOf({ ...loop, terms }, use && "at" in use ? use.at : undefined), ...(receipt && { receipt }) };
  }

  /** Oldest first. Only a null cursor means the end: a page may be short, or even empty, before that. */
  async page(
    input: unknown,
    caller: Caller,
  ): Promise<{ records: LoopRecord[]; next_cursor: string | null; lost?: string[] }> {
    const { since, until, limit, cursor = "" } = validate(recordsRequest, input);
    const start = since ? firstIdAt(Date.parse(since)) : "";
    const ids = await this.parts.catalog.oldestFirst({
      owner: caller.agent ? caller.id : undefined,
      after: [cursor, start].sort()[1] ?? "",
      before: until && firstIdAt(Date.parse(until)),
      limit: limit + 1,
    });
    const wanted = ids.slice(0, limit);
    const records: LoopRecord[] = [];
    const endAt = async (last: string | undefined, hasMore: boolean) => {
      const read = new Set(records.map((record) => record.loop_id));
      const absent = wanted.filter((id) => last && id <= last && !read.has(id));
      const lost = await lostAmong(holdingsOf(this.parts.engine), this.parts.catalog, absent);
      return { records, next_cursor: (hasMore && last) || null, ...(lost.length > 0 && { lost }) };
    };
    let size = 0;
    for (let at = 0; at < wanted.length; at += READ_AT_ONCE) {
      const batch = await Promise.all(wanted.slice(at, at + READ_AT_ONCE).map((id) => this.read(id, caller)));
      for (const record of batch.filter((one) => one !== undefined)) {
        records.push(record);
        size += JSON.stringify(record).length;
        if (size > PAGE_CHARACTERS) return endAt(record.loop_id, true);
      }
    }
    return endAt(wanted.at(-1), ids.length > limit);
  }

  /** Undefined for an entry whose loop never began, has just been pruned, or is lost. */
  private async read(loopId: string, caller: Caller): Promise<LoopRecord | undefined> {
    const loop = await this.parts.ledger.read(loopId);
    return loop && this.of(loop, caller);
  }
}

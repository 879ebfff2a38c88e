import { isObject } from "../common/json.js";
import { LoopgateError } from "./error.js";
import type { CreatedLoop, KeySet, LoopPage, LoopRecord, LoopStatus, PolicySummary, Redeemed } from "./types.js";

// Whatever answers at the URL may be a proxy, a login page or another program, so nothing is taken on trust.

const isObjects = (value: unknown): value is Record<string, unknown>[] => Array.isArray(value) && value.every(isObject);

const isPeople = (value: unknown): value is Record<string, unknown>[] =>
  isObjects(value) && value.every((one) => isObject(one.delivery));

/** An older server sends none. */
const warningsIn = ({ warnings }: Record<string, unknown>) => (isObjects(warnings) ? warnings : []);

const malformed = (what: string) =>
  new LoopgateError("bad_reply", `The server's reply is not a valid ${what}. Check that the URL is Loopgate's.`);

export function readCreated({ loop_data: loop }: Record<string, unknown>, replayed: boolean): CreatedLoop {
  const isValid =
    isObject(loop) &&
    typeof loop.loop_id === "string" &&
    typeof loop.participant_timeout === "number" &&
    isObjects(loop.participants);
  if (!isValid) throw malformed("new loop");
  return { ...loop, warnings: warningsIn(loop), replayed } as unknown as CreatedLoop;
}

export function readStatus(data: Record<string, unknown>, loopId: string): LoopStatus {
  const { status, resolved, result } = data;
  const isValid =
    data.loop_id === loopId &&
    typeof data.message === "string" &&
    Number.isFinite(Date.parse(String(data.deadline))) &&
    isPeople(data.participants) &&
    (status === "PENDING" ? resolved === false && result === null : resolved === true && agrees(result, status));
  if (!isValid) throw malformed("status of this loop");
  return {
    ...data,
    warnings: warningsIn(data),
    notes: isObjects(data.notes) ? data.notes : [],
  } as unknown as LoopStatus;
}

/** A yes must be a yes in every field, and either somebody gave it or it says that nobody was asked. */
function agrees(result: unknown, status: unknown): boolean {
  if (!isObject(result) || result.status !== status || typeof result.message !== "string") return false;
  if (!isPeople(result.results)) return false;
  if (status === "ACCEPTED" && "answers" in result && !isObject(result.answers)) return false;
  const isGiven = result.automatic === true || result.results.some((one) => one.accept === true);
  if (status === "ACCEPTED") return result.outcome === "accepted" && isGiven;
  return status === "REJECTED" && ["rejected", "timed_out", "canceled"].includes(result.outcome as string);
}

export function readRedeemed(data: Record<string, unknown>, loopId: string, useId: string): Redeemed {
  const isValid = data.loop_id === loopId && data.use_id === useId && typeof data.redeemed_at === "string";
  if (!isValid) throw malformed("use of this loop");
  return data as unknown as Redeemed;
}

export function readPolicies({ policies }: Record<string, unknown>): PolicySummary[] {
  if (!isObjects(policies)) throw malformed("list of policies");
  return policies as unknown as PolicySummary[];
}

export function readPage(data: Record<string, unknown>): LoopPage {
  if (!isObjects(data.loops)) throw malformed("list of loops");
  return data as unknown as LoopPage;
}

export function readRecord(data: Record<string, unknown>): LoopRecord {
  if (typeof data.loop_id !== "string" || !isObjects(data.decisions)) throw malformed("record");
  return data as unknown as LoopRecord;
}

/** Only an explicit null ends the pages, so that a faulty reply cannot pass for the last one. */
export function readRecords({ records, next_cursor: next, lost }: Record<string, unknown>, cursor = "") {
  const movesOn = typeof next === "string" && next > cursor;
  if (!isObjects(records) || !(next === null || movesOn)) throw malformed("page of records");
  return {
    records: records.map(readRecord),
    next: movesOn ? next : undefined,
    lost: Array.isArray(lost) ? lost.map(String) : [],
  };
}

export function readReceipt({ receipt }: Record<string, unknown>): string {
  if (typeof receipt !== "string" || !/^[\w-]+\.[\w-]+\.[\w-]+$/.test(receipt)) throw malformed("receipt");
  return receipt;
}

export function readKeySet(data: Record<string, unknown>): KeySet {
  if (!isObjects(data.keys)) throw malformed("set of keys");
  return data as unknown as KeySet;
}

import { Codec } from "@resonatehq/sdk";
import type { Spec } from "../../../src/loop/loop.js";
import type { Engine } from "../../../src/workflow/ports.js";
import type { Request, Send } from "./scheduler.js";

// One loop's durable promises, in memory. The first to settle a promise wins.

export type Stored = { state: string; json?: string };

export interface Store {
  /** The root, then the seats. Null until created. */
  promises: (Stored | null)[];
  isLate: boolean;
}

export const PENDING: Stored = { state: "pending" };
const TIMED_OUT: Stored = { state: "rejected_timedout" };

export function apply(store: Store, { name, args }: Request) {
  const { promises, isLate } = store;
  const [at, state, json] = args as [number, string, string?];
  const read = (reply: unknown) => ({ data: store, reply });
  const write = (reply: Stored) => ({ data: { isLate, promises: promises.with(at, reply) }, reply });
  const isSettled = (index: number) => promises[index]?.state !== "pending";
  switch (name) {
    case "get":
      return read(promises[at]);
    case "create":
      return write(promises[at] ?? (isLate ? TIMED_OUT : PENDING));
    case "settle":
      return isSettled(at) ? read(promises[at]) : write({ state, json });
    case "snapshot":
      return read(store);
    case "await end":
      return isSettled(0) ? read(null) : undefined;
    case "sleep":
      return isLate || (args[0] as number[]).some((seat) => isSettled(seat + 1)) ? read(null) : undefined;
    case "deadline": {
      const after = promises.map((one, index) => (index > 0 && one?.state === "pending" ? TIMED_OUT : one));
      return { data: { isLate: true, promises: after }, reply: null };
    }
    default:
      throw new Error(`unknown request ${name}`);
  }
}

const codec = new Codec();

/** The part of an engine that the ledger uses. */
export function engineOver(spec: Spec, send: Send): Engine {
  const param = codec.encode({ args: [JSON.stringify(spec)] });
  async function call(name: string, id: string, ...rest: unknown[]) {
    const at = id === spec.id ? 0 : Number(id.slice(spec.id.length + 1));
    const stored = (await send({ name, args: [at, ...rest] })) as Stored | null;
    if (!stored) throw Object.assign(new Error("not found"), { serverError: { code: 404 } });
    return { id, param, state: stored.state, value: stored.json ? codec.encode(stored.json) : {} };
  }
  const settle = (state: string) => (id: string, value?: never) =>
    call("settle", id, state, value && codec.decode(value));
  const promises = {
    get: (id: string) => call("get", id),
    create: (id: string) => call("create", id),
    resolve: settle("resolved"),
    cancel: settle("rejected_canceled"),
  };
  return { resonate: { promises }, settled: () => send({ name: "await end", args: [] }) } as unknown as Engine;
}

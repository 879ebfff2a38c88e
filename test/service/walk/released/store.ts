import type { Engine } from "../../../../src/workflow/ports.js";
import type { OldTerms } from "../../../../src/workflow/released/stored.js";
import type { Request, Send } from "../scheduler.js";
import { codec, PENDING, recordOf, type Stored } from "../server.js";

// One loop's durable promises, in memory. The first to settle a promise wins.

export interface Store {
  /** The root, the clock, the seats, then the second clock. Null until created. */
  promises: (Stored | null)[];
  isLate: boolean;
  /** How many later stages have had their messages started. */
  notices: number;
}

export const CLOCK = 1;
export const FIRST_SEAT = 2;

export function apply(store: Store, { name, args }: Request) {
  const { promises, isLate } = store;
  const [at, state, json] = args as [number, string, string?];
  const read = (reply: unknown) => ({ data: store, reply });
  const write = (reply: Stored) => ({ data: { ...store, promises: promises.with(at, reply) }, reply });
  const isSettled = (index: number) => promises[index]?.state !== "pending";
  const expired = (index: number) => ({
    state: index === CLOCK || index === promises.length - 1 ? "resolved" : "rejected_timedout",
  });
  const create = (isPast = false) => write(promises[at] ?? (isLate || isPast ? expired(at) : PENDING));
  switch (name) {
    case "get":
      return read(promises[at]);
    case "create":
      return create(args[1] === true);
    case "create and refresh": {
      const { data } = create();
      return { data, reply: data.promises };
    }
    case "settle":
      return isSettled(at) ? read(promises[at]) : write({ state, json });
    case "snapshot":
      return read(promises);
    case "notify":
      return { data: { ...store, notices: Math.max(store.notices, at) }, reply: promises };
    case "await end":
      return isSettled(0) ? read(null) : undefined;
    case "sleep":
      return (args[0] as number[]).some(isSettled) ? read(null) : undefined;
    case "deadline": {
      const after = promises.map((one, index) => (index > 0 && one?.state === "pending" ? expired(index) : one));
      return { data: { ...store, isLate: true, promises: after }, reply: null };
    }
    default:
      throw new Error(`unknown request ${name}`);
  }
}

/** The part of an engine that the ledger uses. */
export function engineOver(terms: OldTerms, send: Send): Engine {
  const param = codec.encode({ args: [JSON.stringify(terms)] });
  async function call(name: string, id: string, ...rest: unknown[]) {
    const at = id === terms.id ? 0 : Number(id.slice(terms.id.length + 1)) + CLOCK;
    return recordOf(id, param, (await send({ name, args: [at, ...rest] })) as Stored | null);
  }
  const settle = (state: string) => (id: string, value?: never) =>
    call("settle", id, state, value && codec.decode(value));
  const promises = {
    get: (id: string) => call("get", id),
    create: (id: string, timeoutAt: number) => call("create", id, timeoutAt <= terms.createdAt),
    resolve: settle("resolved"),
    cancel: settle("rejected_canceled"),
  };
  return {
    resonate: { promises, options: () => ({}), beginRpc: async () => {} },
    settled: () => send({ name: "await end", args: [] }),
  } as unknown as Engine;
}

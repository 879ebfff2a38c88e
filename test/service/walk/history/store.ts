import type { Terms } from "../../../../src/loop/terms.js";
import { termsAsJson } from "../../../../src/workflow/begin.js";
import type { Engine } from "../../../../src/workflow/ports.js";
import type { Request, Send } from "../scheduler.js";
import { codec, PENDING, recordOf, type Stored } from "../server.js";

// One loop's durable promises on a remote engine, in memory. The first to settle a promise wins.

export interface Store {
  root: Stored;
  /** These are null until created. */
  clock: Stored | null;
  entries: (Stored | null)[];
  /** For each entry: whether its task has begun, and what that task has told people. */
  tasks: (string | null)[];
  isLate: boolean;
}

type Name = "root" | "clock" | number;

const isSettled = (promise: Stored | null | undefined) => Boolean(promise && promise.state !== "pending");
const promiseIn = (store: Store, name: Name) => (typeof name === "number" ? store.entries[name] : store[name]);
const expired = (name: Name) => ({ state: name === "clock" ? "resolved" : "rejected_timedout" });

export function apply(store: Store, { name, args }: Request) {
  const [at, state, json] = args as [Name, string, string?];
  const [held, index] = [promiseIn(store, at), at as number];
  const change = (more: Partial<Store>, reply: unknown = null) => ({ data: { ...store, ...more }, reply });
  const read = (reply: unknown) => ({ data: store, reply });
  const write = (one: Stored) =>
    change(typeof at === "number" ? { entries: store.entries.with(at, one) } : { [at]: one }, one);
  switch (name) {
    case "get":
      return read(held);
    case "get entries":
      return read((args as number[]).map((one) => (isSettled(store.entries[one]) ? store.entries[one] : null)));
    case "create":
      return held ? read(held) : write(store.isLate ? expired(at) : PENDING);
    case "settle":
      return held?.state === "pending" ? write({ state, json }) : read(held);
    case "await":
      return isSettled(held) ? read(null) : undefined;
    case "begin task":
      return change({ tasks: store.tasks.with(index, store.tasks[index] ?? "begun") });
    case "take task":
      return store.tasks[index] ? read(null) : undefined;
    case "tell":
      return change({ tasks: store.tasks.with(index, state) });
    case "deadline": {
      const after = (one: Stored | null, name: Name) => (one?.state === "pending" ? expired(name) : one);
      return change({ isLate: true, clock: after(store.clock, "clock"), entries: store.entries.map(after) });
    }
    default:
      throw new Error(`unknown request ${name}`);
  }
}

/** A settled promise never changes, and a task is begun only once. */
export function isForegone(store: Store, { name, args }: Request): boolean {
  if (name === "begin task" || name === "take task") return store.tasks[args[0] as number] !== null;
  const names = (name === "get entries" ? args : args.slice(0, 1)) as Name[];
  return name !== "tell" && name !== "deadline" && names.every((one) => isSettled(promiseIn(store, one)));
}

/** The part of an engine that the ledger uses. */
export function engineOver(terms: Terms, send: Send): Engine {
  const param = codec.encode({ args: [termsAsJson(terms)] });
  const suffixOf = (id: string) => id.slice(terms.id.length + 1);
  const nameOf = (id: string) => ({ "": "root", 0: "clock" })[suffixOf(id)] ?? Number(suffixOf(id).slice(1));
  const call = async (name: string, id: string, ...rest: unknown[]) =>
    recordOf(id, param, (await send({ name, args: [nameOf(id), ...rest] })) as Stored | null);
  const settle = (state: string) => (id: string, value?: never) =>
    call("settle", id, state, value && codec.decode(value));

  // Entries are written in order, so those up to the first gap are what the history was at some one moment. Reading a
  // batch in one turn therefore loses no result, and spares the walk every order of its replies.
  let batch: { args: number[]; reply: Promise<unknown> } | undefined;
  async function getEntry(id: string, index: number) {
    const args: number[] = [];
    batch ??= {
      args,
      reply: Promise.resolve().then(() => {
        batch = undefined;
        return send({ name: "get entries", args });
      }),
    };
    const position = batch.args.push(index) - 1;
    return recordOf(id, param, ((await batch.reply) as Stored[])[position]);
  }

  const promises = {
    get: (id: string) => (suffixOf(id).startsWith("e") ? getEntry(id, nameOf(id) as number) : call("get", id)),
    create: (id: string, _timeoutAt: number, task: never) =>
      suffixOf(id).startsWith("f")
        ? send({ name: "begin task", args: [codec.decode(task).args[1]] })
        : call("create", id),
    resolve: settle("resolved"),
    cancel: settle("rejected_canceled"),
  };
  const settled = (id: string) => send({ name: "await", args: [nameOf(id)] });
  return { resonate: { promises, options: () => ({}) }, settled } as unknown as Engine;
}

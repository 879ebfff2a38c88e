import type { PromiseCreateReq, PromiseRecord, PromiseSettleReq } from "@resonatehq/sdk";
import type { Database } from "../../sqlite/database.js";
import { QUERIES } from "./queries.js";
import { descendantRange, project, type Task, taskTarget } from "./records.js";
import { MIGRATIONS } from "./schema.js";

/** What a write means for the state in memory. It is acted on only after the commit. */
export class Effects {
  /** Tasks that have become runnable. */
  readonly runnable: Task[] = [];
  /** Ids of tasks that are no longer runnable. */
  readonly stopped: string[] = [];
  readonly settled: PromiseRecord[] = [];
  /** The earliest time at which a newly awaited promise times out. */
  due = Number.POSITIVE_INFINITY;
}

export type SuspendOutcome = "suspended" | "already settled" | "unknown promise" | "not runnable";

/** The durable state. A method that takes `Effects` writes, and so must run inside `Database.write`. */
export class Store {
  readonly #sql: ReturnType<typeof prepareAll>;

  constructor(db: Database) {
    db.migrate("engine", MIGRATIONS);
    this.#sql = prepareAll(db);
  }

  promise(id: string, now: number): PromiseRecord | undefined {
    const stored = this.#stored(id);
    return stored && project(stored, now);
  }

  /** The other promises of a task's branch, which spare the SDK one request each when it replays. */
  preload({ id, tags }: PromiseRecord, now: number): PromiseRecord[] {
    const branch = tags["resonate:branch"];
    const json = branch && this.#sql.branch.get(...descendantRange(branch), id, branch)?.json;
    return json ? (JSON.parse(json) as PromiseRecord[]).map((promise) => project(promise, now)) : [];
  }

  runnableTasks(): Task[] {
    return this.#sql.runnableTasks.all();
  }

  /** When the first awaited promise times out. */
  nextDue(): number {
    return this.#sql.nextDue.get()?.due ?? Number.POSITIVE_INFINITY;
  }

  /** Returns the new promise, or the one that already has this id. */
  create({ id, timeoutAt, tags, param }: PromiseCreateReq["data"], now: number, effects: Effects): PromiseRecord {
    const createdAt = Math.min(now, timeoutAt);
    const promise = project({ id, state: "pending", timeoutAt, createdAt, tags, value: {}, param: param ?? {} }, now);
    const { changes } = this.#sql.insertPromise.run(
      id,
      promise.state,
      timeoutAt,
      createdAt,
      promise.settledAt ?? null,
      JSON.stringify(tags),
      JSON.stringify(promise.param),
    );
    const existing = changes === 0 && this.promise(id, now);
    if (existing) return existing;

    const target = taskTarget(tags);
    if (target && promise.state === "pending") {
      this.#sql.insertTask.run(id, target);
      effects.runnable.push({ id, target, version: 0 });
    }
    return promise;
  }

  /** The first settlement stands, and a timeout that has passed came first. */
  settle({ id, state, value }: PromiseSettleReq["data"], now: number, effects: Effects): PromiseRecord | undefined {
    const stored = this.#stored(id);
    if (stored?.state !== "pending") return stored;
    const overdue = now >= stored.timeoutAt;
    const settled = overdue ? project(stored, now) : { ...stored, state, value: value ?? {}, settledAt: now };
    this.#recordSettlement(settled, effects);
    return settled;
  }

  /** Writes down a timeout that has passed, which ends the promise's task and wakes its awaiters. */
  expire(id: string, now: number, effects: Effects): void {
    const stored = this.#stored(id);
    if (stored?.state === "pending" && now >= stored.timeoutAt) this.#recordSettlement(project(stored, now), effects);
  }

  /** Expires the awaited promise that is most overdue. Returns false if none is. */
  expireNext(now: number, effects: Effects): boolean {
    const next = this.#sql.nextDue.get();
    if (!next || next.due > now) return false;
    this.expire(next.awaited, now, effects);
    return true;
  }

  /** Parks a task until one of `awaited` settles. It takes three statements, however many are awaited. */
  suspend(task: Pick<Task, "id" | "version">, awaited: string[], now: number, effects: Effects): SuspendOutcome {
    const ids = JSON.stringify(awaited);
    const listed = this.#sql.countListed.get(now, ids);
    if (listed?.found !== awaited.length) return "unknown promise";
    if (listed.pending < awaited.length) return "already settled";
    if (this.#sql.suspendTask.run(task.version, task.id).changes === 0) return "not runnable";
    this.#sql.insertCallbacks.run(task.id, ids);
    effects.stopped.push(task.id);
    effects.due = listed.due;
    return "suspended";
  }

  forget(rootId: string, effects: Effects): void {
    const family = [rootId, ...descendantRange(rootId)];
    this.#sql.forgetPromises.run(...family);
    this.#sql.forgetCallbacks.run(...family);
    for (const { id } of this.#sql.forgetTasks.all(...family)) effects.stopped.push(id);
  }

  #stored(id: string): PromiseRecord | undefined {
    const row = this.#sql.promise.get(id);
    return row && JSON.parse(row.json);
  }

  #recordSettlement(promise: PromiseRecord, effects: Effects): void {
    const { id } = promise;
    this.#sql.settlePromise.run(promise.state, JSON.stringify(promise.value), promise.settledAt ?? null, id);
    effects.settled.push(promise);

    // Callbacks that this task still had are left to go with the promises they await, which saves an index.
    if (taskTarget(promise.tags)) {
      this.#sql.deleteTask.run(id);
      effects.stopped.push(id);
    }

    const awaiters = this.#sql.awaiters.get(id);
    if (!awaiters?.callbacks) return;
    this.#sql.deleteCallbacks.run(id);
    // An awaiter that is running needs no waking: it learns of the settlement when it next tries to suspend.
    for (const task of JSON.parse(awaiters.suspended) as Task[]) {
      this.#sql.wakeTask.run(task.id);
      effects.runnable.push(task);
    }
  }
}

function prepareAll(db: Database) {
  return {
    promise: db.prepare<{ json: string }>(QUERIES.promise),
    branch: db.prepare<{ json: string | null }>(QUERIES.branch),
    insertPromise: db.prepare(QUERIES.insertPromise),
    settlePromise: db.prepare(QUERIES.settlePromise),
    countListed: db.prepare<{ found: number; pending: number; due: number }>(QUERIES.countListed),
    runnableTasks: db.prepare<Task>(QUERIES.runnableTasks),
    insertTask: db.prepare(QUERIES.insertTask),
    suspendTask: db.prepare(QUERIES.suspendTask),
    wakeTask: db.prepare(QUERIES.wakeTask),
    deleteTask: db.prepare(QUERIES.deleteTask),
    insertCallbacks: db.prepare(QUERIES.insertCallbacks),
    awaiters: db.prepare<{ callbacks: number; suspended: string }>(QUERIES.awaiters),
    deleteCallbacks: db.prepare(QUERIES.deleteCallbacks),
    nextDue: db.prepare<{ awaited: string; due: number }>(QUERIES.nextDue),
    forgetPromises: db.prepare(QUERIES.forgetPromises),
    forgetTasks: db.prepare<{ id: string }>(QUERIES.forgetTasks),
    forgetCallbacks: db.prepare(QUERIES.forgetCallbacks),
  };
}

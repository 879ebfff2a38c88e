import type { PromiseCreateReq, PromiseRecord, PromiseSettleReq } from "@resonatehq/sdk";
import { LRUCache } from "lru-cache";
import type { Database } from "../../sqlite/database.js";
import { STARTS_AFTER } from "../../workflow/ports.js";
import { QUERIES } from "./queries.js";
import { descendantRange, isOverdue, type Task, taskTarget, timedOut } from "./records.js";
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

/**
 * The durable state. A method that takes `Effects` writes, and so must run inside `Database.write`.
 * A timeout shows only once it is written, so a clock that steps back cannot undo one that was seen.
 */
export class Store {
  readonly #sql: ReturnType<typeof prepareAll>;
  /** The promises that were used last, which the next requests nearly always read. */
  readonly #recent = new LRUCache<string, PromiseRecord>({
    max: 1000,
    maxSize: 1_000_000,
    // The pieces of one long text would push out all the rest.
    maxEntrySize: 100_000,
    sizeCalculation: ({ param, value }) => 1 + (param.data?.length ?? 0) + (value.data?.length ?? 0),
  });

  constructor(db: Database) {
    db.migrate("engine", MIGRATIONS);
    this.#sql = prepareAll(db);
    db.keepTrue(this.#recent);
  }

  promise(id: string): PromiseRecord | undefined {
    const recent = this.#recent.get(id);
    if (recent) return recent;
    const row = this.#sql.promise.get(id);
    const stored: PromiseRecord | undefined = row && JSON.parse(row.json);
    if (stored) this.#recent.set(id, stored);
    return stored;
  }

  /** The other promises of a task's branch, which spare the SDK one request each when it replays. */
  preload({ id, tags }: PromiseRecord): PromiseRecord[] {
    const branch = tags["resonate:branch"];
    const json = branch && this.#sql.branch.get(...descendantRange(branch), id, branch)?.json;
    return json ? JSON.parse(json) : [];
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
    const fresh: PromiseRecord = { id, state: "pending", timeoutAt, createdAt, tags, value: {}, param: param ?? {} };
    const promise = isOverdue(fresh, now) ? timedOut(fresh) : fresh;
    const { changes } = this.#sql.insertPromise.run(
      id,
      promise.state,
      timeoutAt,
      createdAt,
      promise.settledAt ?? null,
      JSON.stringify(tags),
      JSON.stringify(promise.param),
    );
    const existing = changes === 0 && this.expire(id, now, effects);
    if (existing) return existing;
    this.#recent.set(id, promise);

    const target = taskTarget(tags);
    if (target && promise.state === "pending") {
      const awaited = tags[STARTS_AFTER] === undefined ? undefined : this.promise(tags[STARTS_AFTER]);
      const isAsleep = awaited?.state === "pending";
      this.#sql.insertTask.run(id, target, isAsleep ? 0 : 1);
      if (isAsleep) {
        this.#sql.insertCallback.run(awaited.id, id, awaited.timeoutAt);
        effects.due = Math.min(effects.due, awaited.timeoutAt);
      } else effects.runnable.push({ id, target, version: 0 });
    }
    return promise;
  }

  /** The first settlement stands, and a timeout that has passed came first. */
  settle({ id, state, value }: PromiseSettleReq["data"], now: number, effects: Effects): PromiseRecord | undefined {
    const stored = this.promise(id);
    if (stored?.state !== "pending") return stored;
    const latest = Math.max(now, this.#branchEndedAt(stored));
    if (isOverdue(stored, latest)) return this.expire(id, latest, effects);
    const settled = { ...stored, state, value: value ?? {}, settledAt: now };
    this.#recordSettlement(settled, effects);
    return settled;
  }

  /**
   * Writes down a timeout that has passed, which ends the promise's task and wakes its awaiters, and returns the promise
   * as it then stands. Whatever else is overdue in its branch goes with it, so they close as one.
   */
  expire(id: string, now: number, effects: Effects): PromiseRecord | undefined {
    const stored = this.promise(id);
    if (!stored || !isOverdue(stored, now)) return stored;
    const expired = timedOut(stored);
    this.#recordSettlement(expired, effects);
    const branch = stored.tags["resonate:branch"];
    const others = branch && this.#sql.overdue.get(...descendantRange(branch), now)?.json;
    for (const other of JSON.parse(others || "[]")) this.#recordSettlement(timedOut(other), effects);
    return expired;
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
    if (listed.pending < awaited.length) {
      if (listed.due <= now) for (const id of awaited) this.expire(id, now, effects);
      return "already settled";
    }
    if (this.#sql.suspendTask.run(task.version, task.id).changes === 0) return "not runnable";
    this.#sql.insertCallbacks.run(task.id, ids);
    effects.stopped.push(task.id);
    effects.due = listed.due;
    return "suspended";
  }

  forget(rootId: string, effects: Effects): void {
    const family = [rootId, ...descendantRange(rootId)];
    this.#recent.clear();
    this.#sql.forgetPromises.run(...family);
    this.#sql.forgetCallbacks.run(...family);
    for (const { id } of this.#sql.forgetTasks.all(...family)) effects.stopped.push(id);
  }

  /** Older stores hold ended loops whose timeouts were never written. The end shows that their time had come. */
  #branchEndedAt({ id, tags }: PromiseRecord): number {
    const branch = tags["resonate:branch"];
    const isAnswerable = branch && branch !== id && tags["resonate:external"] === "true";
    if (!isAnswerable) return 0;
    return (this.#recent.get(branch) ?? this.#sql.settledAt.get(branch))?.settledAt ?? 0;
  }

  #recordSettlement(promise: PromiseRecord, effects: Effects): void {
    const { id } = promise;
    this.#sql.settlePromise.run(promise.state, JSON.stringify(promise.value), promise.settledAt ?? null, id);
    this.#recent.set(id, promise);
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
    overdue: db.prepare<{ json: string | null }>(QUERIES.overdue),
    settledAt: db.prepare<{ settledAt: number | null }>(QUERIES.settledAt),
    insertPromise: db.prepare(QUERIES.insertPromise),
    settlePromise: db.prepare(QUERIES.settlePromise),
    countListed: db.prepare<{ found: number; pending: number; due: number }>(QUERIES.countListed),
    runnableTasks: db.prepare<Task>(QUERIES.runnableTasks),
    insertTask: db.prepare(QUERIES.insertTask),
    suspendTask: db.prepare(QUERIES.suspendTask),
    wakeTask: db.prepare(QUERIES.wakeTask),
    deleteTask: db.prepare(QUERIES.deleteTask),
    insertCallback: db.prepare(QUERIES.insertCallback),
    insertCallbacks: db.prepare(QUERIES.insertCallbacks),
    awaiters: db.prepare<{ callbacks: number; suspended: string }>(QUERIES.awaiters),
    deleteCallbacks: db.prepare(QUERIES.deleteCallbacks),
    nextDue: db.prepare<{ awaited: string; due: number }>(QUERIES.nextDue),
    forgetPromises: db.prepare(QUERIES.forgetPromises),
    forgetTasks: db.prepare<{ id: string }>(QUERIES.forgetTasks),
    forgetCallbacks: db.prepare(QUERIES.forgetCallbacks),
  };
}

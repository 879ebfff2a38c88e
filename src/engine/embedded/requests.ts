import type { PromiseRecord, Request, Response } from "@resonatehq/sdk";
import type { RequestOf } from "../network.js";
import { isAwaitable, isOverdue, taskTarget } from "./records.js";
import type { State } from "./state.js";
import type { Effects } from "./store.js";

interface Reply {
  status: number;
  data: unknown;
}

type Data<Kind extends Request["kind"]> = RequestOf<Kind>["data"];
type TaskRef = { id: string; version: number };

const DONE: Reply = { status: 200, data: {} };
const NO_SUCH_PROMISE: Reply = { status: 404, data: "Promise not found" };

/** Answers one protocol request. Rejects, having changed nothing, if the write cannot be committed. */
export async function answer(state: State, request: Request): Promise<Response> {
  return toResponse(request, await route(state, request));
}

function route(state: State, request: Request): Reply | Promise<Reply> {
  switch (request.kind) {
    case "promise.get":
      return withPromise(state, request.data.id, promiseReply);
    case "promise.create":
    case "promise.settle":
      return state.commit((now, effects) => writePromise(state, request, now, effects));
    case "promise.register_listener":
      return registerListener(state, request.data);
    case "task.create":
      return createTask(state, request.data);
    case "task.acquire":
      return acquireTask(state, request.data);
    case "task.release":
      return releaseTask(state, request.data);
    case "task.heartbeat":
      for (const { id, version } of request.data.tasks) state.dispatcher.renew(id, version, request.data.pid);
      return DONE;
    case "task.fence":
      return fence(state, request.data);
    case "task.suspend":
      return suspendTask(state, request.data);
    case "task.fulfill":
      return fulfillTask(state, request.data);
    default:
      return { status: 501, data: `The embedded engine does not implement ${request.kind}` };
  }
}

function writePromise({ store }: State, request: Data<"task.fence">["action"], now: number, effects: Effects): Reply {
  if (request.kind === "promise.settle") return promiseReply(store.settle(request.data, now, effects));
  const { tags } = request.data;
  // Refused rather than ignored, which would run the task early. On a timer the tag is moot: it has no task.
  if (taskTarget(tags) && tags["resonate:delay"] !== undefined) {
    return { status: 400, data: "The embedded engine does not delay tasks" };
  }
  return promiseReply(store.create(request.data, now, effects));
}

/** Replies from a promise as it stands, after writing down its timeout if that has passed. */
function withPromise(
  state: State,
  id: string,
  reply: (promise: PromiseRecord | undefined) => Reply,
): Reply | Promise<Reply> {
  const promise = state.store.promise(id);
  if (!isOverdue(promise, Date.now())) return reply(promise);
  return state
    .commit((now, effects) => state.store.expire(id, now, effects))
    .then(() => reply(state.store.promise(id)));
}

function registerListener(
  state: State,
  { awaited, address }: Data<"promise.register_listener">,
): Reply | Promise<Reply> {
  return withPromise(state, awaited, (promise) => {
    if (promise && !isAwaitable(promise.tags)) return { status: 422, data: "A task's own step cannot be listened for" };
    if (promise?.state === "pending") state.listeners.add(awaited, address);
    return promiseReply(promise);
  });
}

async function createTask(state: State, { action, pid, ttl }: Data<"task.create">): Promise<Reply> {
  const { id, tags } = action.data;
  if (!taskTarget(tags)) return { status: 400, data: "A task needs a resonate:target tag, and cannot be a timer" };

  let claimed: Reply | undefined;
  const created = await state.commit(
    (now, effects) => writePromise(state, action, now, effects),
    () => {
      const version = state.dispatcher.claimableVersion(id);
      if (version !== undefined) claimed = claim(state, { id, version, pid, ttl }, Date.now());
    },
  );
  if (created.status !== 200) return created;
  if (claimed) return claimed;

  const promise = state.store.promise(id);
  if (!promise || !taskTarget(promise.tags)) return { status: 422, data: "The promise exists and has no task" };
  if (promise.state === "pending") return { status: 409, data: "The task has already started" };
  const task = { id, state: "fulfilled", version: 0, resumes: [] };
  return { status: 200, data: { task, promise, preload: [] } };
}

async function acquireTask(state: State, request: Data<"task.acquire">): Promise<Reply> {
  const claimed = claim(state, request, Date.now());
  if (claimed) return claimed;
  // A free task whose promise has timed out would be offered for ever, unless the timeout is written down.
  if (state.dispatcher.claimableVersion(request.id) === request.version) {
    await state.commit((now, effects) => state.store.expire(request.id, now, effects));
  }
  return notHeld(state, request.id);
}

function claim(state: State, { id, version, pid, ttl }: Data<"task.acquire">, now: number): Reply | undefined {
  const promise = state.store.promise(id);
  if (promise?.state !== "pending" || isOverdue(promise, now)) return undefined;
  if (!state.dispatcher.claim(id, version, { pid, ttl, timeoutAt: promise.timeoutAt })) return undefined;
  const task = { id, state: "acquired", version: version + 1, pid, ttl, resumes: [] };
  return { status: 200, data: { task, promise, preload: state.store.preload(promise) } };
}

function releaseTask(state: State, { id, version }: TaskRef): Reply {
  if (!state.dispatcher.holds(id, version, Date.now())) return notHeld(state, id);
  state.dispatcher.release(id);
  return DONE;
}

function fence(state: State, request: Data<"task.fence">): Promise<Reply> {
  return commitAsHolder(state, request, (now, effects) => {
    const action = toResponse(request.action, writePromise(state, request.action, now, effects));
    return { status: 200, data: { action, preload: [] } };
  });
}

function suspendTask(state: State, request: Data<"task.suspend">): Reply | Promise<Reply> {
  const { id, actions } = request;
  if (actions.length === 0 || actions.some(({ data }) => data.awaiter !== id || data.awaited === id)) {
    return { status: 400, data: "A task must suspend itself, on at least one promise other than its own" };
  }
  const awaited = actions.map(({ data }) => data.awaited);
  return commitAsHolder(state, request, (now, effects) => {
    switch (state.store.suspend(request, awaited, now, effects)) {
      case "suspended":
        return DONE;
      case "already settled": {
        const own = state.store.promise(id);
        return { status: 300, data: { preload: own ? state.store.preload(own) : [] } };
      }
      case "unknown promise":
        return { status: 422, data: "An awaited promise does not exist" };
      case "not runnable":
        return notHeld(state, id);
    }
  });
}

function fulfillTask(state: State, request: Data<"task.fulfill">): Reply | Promise<Reply> {
  if (request.action.data.id !== request.id) return { status: 400, data: "A task can only fulfill its own promise" };
  return commitAsHolder(state, request, (now, effects) => writePromise(state, request.action, now, effects));
}

/** The lease is checked inside the commit, because it can lapse while the write is queued. */
function commitAsHolder(state: State, task: TaskRef, job: (now: number, effects: Effects) => Reply): Promise<Reply> {
  return state.commit((now, effects) =>
    state.dispatcher.holds(task.id, task.version, now) ? job(now, effects) : notHeld(state, task.id),
  );
}

function notHeld(state: State, id: string): Reply {
  const promise = state.store.promise(id);
  return promise && taskTarget(promise.tags)
    ? { status: 409, data: "The task has moved on" }
    : { status: 404, data: "Task not found" };
}

function promiseReply(promise: PromiseRecord | undefined): Reply {
  return promise ? { status: 200, data: { promise } } : NO_SUCH_PROMISE;
}

function toResponse({ kind, head }: Request, { status, data }: Reply): Response {
  return { kind, head: { corrId: head.corrId, version: head.version, status }, data } as Response;
}

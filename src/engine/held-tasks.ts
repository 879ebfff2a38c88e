import { isSuccess, type Request, type Response, type Send } from "@resonatehq/sdk";
import { TASK_MOVED_ON } from "./log.js";
import { requestHead } from "./network.js";

type TaskRef = { id: string; version: number };

/** Which tasks this process is running. The SDK does not say, so it is read off the requests that the SDK sends. */
export class HeldTasks {
  readonly #send: (request: Request) => Promise<Response>;
  readonly #held = new Map<string, TaskRef>();
  readonly #acquiring = new Set<Promise<Response>>();
  #idle: PromiseWithResolvers<void> | undefined;

  constructor(send: Send) {
    this.#send = send;
  }

  get count(): number {
    return this.#held.size + this.#acquiring.size;
  }

  readonly send = ((request: Request) => {
    switch (request.kind) {
      case "task.create":
      case "task.acquire":
        return this.#acquire(request);
      case "task.fulfill":
      case "task.release":
        return this.#send(request).finally(() => this.#letGo(request.data));
      case "task.suspend":
        // Any other answer leaves the task with the SDK, which carries on with it or releases it.
        return this.#send(request).then((response) => {
          if (isSuccess(response)) this.#letGo(request.data);
          return markIfLost(response);
        });
      case "task.fence":
        return this.#send(request).then(markIfLost);
      default:
        return this.#send(request);
    }
  }) as Send;

  /** Waits up to `ms` for the running tasks, then gives the rest back so that nobody waits out their leases. */
  async drain(ms: number): Promise<void> {
    if (this.count === 0) return;
    this.#idle ??= Promise.withResolvers();
    const timer = setTimeout(this.#idle.resolve, ms);
    await this.#idle.promise;
    this.#idle = undefined;
    clearTimeout(timer);

    await Promise.allSettled(this.#acquiring);
    await Promise.allSettled(
      [...this.#held.values()].map((data) => this.send({ kind: "task.release", head: requestHead(), data })),
    );
  }

  #acquire(request: Request): Promise<Response> {
    const acquiring = this.#send(request)
      .then((response) => {
        this.#hold(response);
        return request.kind === "task.acquire" ? markIfLost(response) : response;
      })
      .finally(() => {
        this.#acquiring.delete(acquiring);
        this.#noticeIdle();
      });
    this.#acquiring.add(acquiring);
    return acquiring;
  }

  #hold(response: Response): void {
    if ((response.kind !== "task.acquire" && response.kind !== "task.create") || !isSuccess(response)) return;
    const { task, promise } = response.data;
    // The SDK drops a timer's task without another word.
    if (task?.state !== "acquired" || promise.tags["resonate:timer"] === "true") return;
    this.#held.set(keyOf(task), { id: task.id, version: task.version });
  }

  #letGo(task: TaskRef): void {
    this.#held.delete(keyOf(task));
    this.#noticeIdle();
  }

  #noticeIdle(): void {
    if (this.count === 0) this.#idle?.resolve();
  }
}

/** A woken task can be acquired again before the answer to its suspension is in, so the id alone is not enough. */
function keyOf({ id, version }: TaskRef): string {
  return `${version} ${id}`;
}

function markIfLost(response: Response): Response {
  const lost = response.head.status === 409 || response.head.status === 404;
  return lost ? ({ ...response, data: TASK_MOVED_ON } as Response) : response;
}

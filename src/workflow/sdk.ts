import type { Codec, Context, PromiseRecord, Resonate } from "@resonatehq/sdk";
import { DAY } from "../common/duration.js";

// Everything that leans on the SDK's private fields, where it has no option. This is why its version is exact.
// test/workflow/sdk.test.ts fails when an upgrade changes one of them.

export type Workflow<Result = void> = Generator<unknown, Result, unknown>;

/**
 * Every timeout in the SDK defaults to 24 hours, and a child's is cut to its parent's. Only a loop's own deadline may
 * end it, however long the server was down, so everything else gets a timeout that never comes.
 */
export const NEVER = 100 * 366 * DAY;

/** A durable sleep. Engines that know the delay tag leave its idle task alone instead of offering it every lease. */
export function sleepUntil(
  ctx: Context,
  time: number,
  tags: Record<string, string> = {},
): ReturnType<Context["sleep"]> {
  const sleep = ctx.sleep({ until: new Date(time) });
  Object.assign(sleep.createReq.data.tags, { "resonate:delay": String(time) }, tags);
  return sleep;
}

export type QuietPromise = ReturnType<Context["promise"]>;

/**
 * A promise that the workflow can read without waking for it, or waiting for it before it returns. It times out at
 * `time` however late it is created, whereas the SDK only takes a timeout from now.
 */
export function quietPromise(ctx: Context, time: number, tags: Record<string, string>): QuietPromise {
  const promise = ctx.promise({ tags });
  promise.createReq.data.timeoutAt = time;
  promise.mode = "detached";
  return promise;
}

/** Makes the workflow wake when this promise settles. */
export function* wakeFor(promise: QuietPromise | undefined): Workflow {
  if (!promise) return;
  promise.mode = "attached";
  yield* promise;
  promise.mode = "detached";
}

/** How a promise stands, without waiting for it. A canceled one may hold a value too. */
export function* peek(promise: QuietPromise): Workflow<{ isSettled: boolean; json: string | undefined }> {
  const { value } = yield* promise;
  const json: string | undefined = value?.kind === "error" ? value.error : value?.value;
  return { isSettled: value !== undefined, json };
}

/** The first argument that a workflow was begun with. */
export const argumentOf = (codec: Codec, root: PromiseRecord): string => codec.decode(root.param).args[0];

/** The reply to a request, or undefined if the engine has no such promise. */
export async function orMissing<Value>(request: Promise<Value>): Promise<Value | undefined> {
  try {
    return await request;
  } catch (error) {
    if ((error as { serverError?: { code: number } }).serverError?.code === 404) return undefined;
    throw error;
  }
}

export const codecOf = (resonate: Resonate) => (resonate as unknown as { codec: Codec }).codec;

/** Sends every task to `workers`. The SDK would first try each target as a URL, and the error costs more than a task. */
export function sendAllTasksTo(resonate: Resonate, workers: string): void {
  (resonate as unknown as { optsBuilder: { match(): string } }).optsBuilder.match = () => workers;
}

/** What the SDK's decoder turns back into Infinity or an Error. */
const SPECIAL = /__(NEG_)?INF__|__type/;

const isCallWithText = (call?: { func?: unknown; args?: unknown; retry?: unknown }) =>
  typeof call?.func === "string" &&
  !call.retry &&
  Array.isArray(call.args) &&
  call.args.every((argument) => typeof argument === "string");

/**
 * Gives an unencrypted codec shortcuts for plain values, with the same bytes and results. The SDK converts base64 one
 * character at a time, which was a sixth of all the CPU that a loop took.
 */
export function withShortcuts(codec: Codec): Codec {
  const [encode, decode] = [codec.encode.bind(codec), codec.decode.bind(codec)];
  codec.encode = (value) =>
    typeof value === "string" || isCallWithText(value)
      ? { headers: {}, data: Buffer.from(JSON.stringify(value)).toString("base64") }
      : encode(value);
  codec.decode = (value) => {
    const json = value?.data ? Buffer.from(value.data, "base64").toString() : "";
    return json === "" || SPECIAL.test(json) ? decode(value) : JSON.parse(json);
  };
  return codec;
}

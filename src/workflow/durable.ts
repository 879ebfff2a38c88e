import type { Context } from "@resonatehq/sdk";
import { DAY } from "../common/duration.js";
import type { Catalog, Notifier, Observer, Webhooks } from "../loop/ports.js";
import type { Ledger } from "./ledger.js";

/** What the workflows' steps work with. */
export interface Workbench {
  ledger: Ledger;
  catalog: Catalog;
  notifier?: Notifier;
  webhooks: Webhooks;
  observer: Observer;
}

export type Workflow<Result = void> = Generator<unknown, Result, unknown>;

export const WORKBENCH = "loopgate";

export const workbench = (ctx: Context) => ctx.getDependency(WORKBENCH) as Workbench;

/**
 * Every timeout in the SDK defaults to 24 hours, and a child's is cut to its parent's. Only a loop's own deadline may
 * end it, however long the server was down, so everything else gets a timeout that never comes.
 */
export const NEVER = 100 * 366 * DAY;

/** Options for a step or a detached task of version 1. */
export const patiently = (ctx: Context): ReturnType<Context["options"]> => ctx.options({ timeout: NEVER, version: 1 });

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

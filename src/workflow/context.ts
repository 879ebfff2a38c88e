import type { Context } from "@resonatehq/sdk";
import { DAY } from "../common/duration.js";
import type { Ledger } from "./ledger.js";
import type { Catalog, Engine, Notifier, Observer, Webhooks } from "./ports.js";

/** What the workflow's steps and tasks get from Resonate's dependencies. */
export interface Dependencies {
  engine: Engine;
  ledger: Ledger;
  catalog: Catalog;
  messenger?: Notifier;
  webhooks: Webhooks;
  observer: Observer;
  /** The engine and the catalog share one embedded store, where writes that start together are committed together. */
  sharesCommits: boolean;
}

export type Workflow<Result = void> = Generator<unknown, Result, unknown>;

export const DEPENDENCIES = "loopgate";

export const dependenciesOf = (ctx: Context) => ctx.getDependency(DEPENDENCIES) as Dependencies;

/**
 * Every timeout in the SDK defaults to 24 hours, and a child's is cut to its parent's. Only a loop's own deadline may
 * end it, however long the server was down, so everything else gets a timeout that never comes.
 */
export const NEVER = 100 * 366 * DAY;

/** Options for a step or a detached task of version 1. */
export const noTimeout = (ctx: Context): ReturnType<Context["options"]> => ctx.options({ timeout: NEVER, version: 1 });

import type { Context } from "@resonatehq/sdk";
import type { Ledger } from "./ledger.js";
import type { Catalog, Engine, Notifier, Observer, Webhooks, Whereabouts } from "./ports.js";
import { NEVER } from "./sdk.js";

/** What the workflow's steps and tasks get from Resonate's dependencies. */
export interface Dependencies {
  engine: Engine;
  ledger: Ledger;
  catalog: Catalog;
  messenger?: Notifier;
  whereabouts?: Whereabouts;
  webhooks: Webhooks;
  observer: Observer;
  /** How long after its approval a call's yes counts as unused. */
  unusedAfter: number;
}

export const DEPENDENCIES = "loopgate";

export const dependenciesOf = (ctx: Context) => ctx.getDependency(DEPENDENCIES) as Dependencies;

/** Options for a step or a detached task of version 1. */
export const noTimeout = (ctx: Context): ReturnType<Context["options"]> => ctx.options({ timeout: NEVER, version: 1 });

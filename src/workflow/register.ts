import type { Context, Resonate } from "@resonatehq/sdk";
import { DEPENDENCIES, type Dependencies } from "./context.js";
import { revise } from "./revisions.js";
import { callBack, escalate, notify, remind, wrapUp } from "./tasks.js";
import { runLoop } from "./workflow.js";

/** Stored tasks name their function and its version, so these names are permanent, and old versions stay. */
export function registerWorkflows(resonate: Resonate, dependencies: Dependencies): void {
  resonate.setDependency(DEPENDENCIES, dependencies);
  resonate.register("loop", runLoop, { version: 1 });
  // The terms say which version a loop is. The SDK wants a function of its own for each.
  resonate.register(
    "loop",
    function* (ctx: Context, json: string) {
      return yield* runLoop(ctx, json);
    },
    { version: 2 },
  );
  resonate.register("revise", revise, { version: 1 });
  resonate.register("notify", notify, { version: 1 });
  resonate.register("wrap-up", wrapUp, { version: 1 });
  resonate.register("remind", remind, { version: 1 });
  resonate.register("escalate", escalate, { version: 1 });
  resonate.register("callback", callBack, { version: 1 });
}

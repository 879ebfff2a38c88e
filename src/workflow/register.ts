import type { Resonate } from "@resonatehq/sdk";
import { VERSION } from "./begin.js";
import { DEPENDENCIES, type Dependencies } from "./context.js";
import { registerReleased } from "./released/workflow.js";
import { revise } from "./revisions.js";
import { callBack, escalate, followEntry, notify, remind, remindFrom, wrapUp } from "./tasks.js";
import { showUse, watchUse } from "./unused.js";
import { runLoop } from "./workflow.js";

/** Stored tasks name their function and its version, so these names are permanent, and old versions stay. */
export function registerWorkflows(resonate: Resonate, dependencies: Dependencies): void {
  resonate.setDependency(DEPENDENCIES, dependencies);
  registerReleased(resonate);
  resonate.register("loop", runLoop, { version: VERSION });
  resonate.register("follow-entry", followEntry, { version: 1 });
  resonate.register("revise", revise, { version: 1 });
  resonate.register("notify", notify, { version: 1 });
  resonate.register("wrap-up", wrapUp, { version: 1 });
  resonate.register("remind", remind, { version: 1 });
  resonate.register("remind-from", remindFrom, { version: 1 });
  resonate.register("escalate", escalate, { version: 1 });
  resonate.register("watch-use", watchUse, { version: 1 });
  resonate.register("show-use", showUse, { version: 1 });
  resonate.register("callback", callBack, { version: 1 });
}

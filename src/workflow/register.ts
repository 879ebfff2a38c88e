import type { Context, Resonate } from "@resonatehq/sdk";
import type { Spec } from "../loop/loop.js";
import { DEPENDENCIES, type Dependencies, NEVER } from "./context.js";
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
  resonate.register("notify", notify, { version: 1 });
  resonate.register("wrap-up", wrapUp, { version: 1 });
  resonate.register("remind", remind, { version: 1 });
  resonate.register("escalate", escalate, { version: 1 });
  resonate.register("callback", callBack, { version: 1 });
}

// Tasks begin as messages (`beginRpc`): any worker may take them, and only then does the SDK keep their lease alive.
const options = (resonate: Resonate, version = 1) => resonate.options({ timeout: NEVER, version });

export async function beginLoop(resonate: Resonate, spec: Spec): Promise<void> {
  await resonate.beginRpc(spec.id, "loop", JSON.stringify(spec), options(resonate, spec.version));
}

export const answerTaskId = (loopId: string, seat: number) => `${loopId}-answer-${seat}`;

/** The workflow sleeps through most answers, so each one starts its own task to redraw the cards. */
export async function beginAnswerNotice(
  resonate: Resonate,
  loopId: string,
  seat: number,
  voter: string,
): Promise<void> {
  await resonate.beginRpc(
    answerTaskId(loopId, seat),
    "notify",
    loopId,
    { kind: "answered", seat, voter },
    options(resonate),
  );
}

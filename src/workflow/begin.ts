import type { Resonate } from "@resonatehq/sdk";
import type { Spec } from "../loop/loop.js";
import { NEVER } from "./context.js";

// Tasks begin as messages (`beginRpc`): any worker may take them, and only then does the SDK keep their lease alive.
export const taskOptions = (resonate: Resonate, version = 1): ReturnType<Resonate["options"]> =>
  resonate.options({ timeout: NEVER, version });

export async function beginLoop(resonate: Resonate, spec: Spec): Promise<void> {
  await resonate.beginRpc(spec.id, "loop", JSON.stringify(spec), taskOptions(resonate, spec.version));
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
    taskOptions(resonate),
  );
}

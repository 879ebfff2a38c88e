import { SECOND } from "../common/duration.js";
import { messageOf } from "../common/errors.js";
import { connect } from "./connect.js";
import type { Variables } from "./inputs.js";
import { Runner } from "./runner.js";

/** Runs as the job ends. In a container, the runner's signal never reaches the step that waits. */
export async function run(variables: Variables): Promise<void> {
  const runner = new Runner(variables);
  const loopId = runner.awaitedLoop();
  if (!loopId) return;
  try {
    const last = { reason: "the job ended before the answer came", signal: AbortSignal.timeout(30 * SECOND) };
    runner.log((await connect(variables).cancel(loopId, last)).message);
  } catch (error) {
    runner.annotate(
      "warning",
      `The loop was not canceled (${messageOf(error)}). Check with: loopgate status ${loopId}`,
    );
  }
}

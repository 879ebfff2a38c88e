import assert from "node:assert/strict";
import { repeat } from "../harness/measure.mjs";
import { withWorkspace } from "../harness/workspace.mjs";

/** Clicks through the stand-in Slack over Socket Mode. The stand-in shares the driver's process. */
export async function slack({ options: { rounds, callers, seconds, people }, figures, start }) {
  const teams = Math.floor(people / 3);
  assert(teams >= callers, "--people must be at least three times --callers.");

  await withWorkspace({ start, teams }, async ({ slack, server, runLoop }) => {
    async function measure(column, limits) {
      const earlierCalls = slack.calls().length;
      const clicks = [];
      const { done, rate } = await repeat(limits, async () => clicks.push(...(await runLoop())));
      await server.quiet();

      figures.add("loops/s", column, rate);
      figures.addTimes(
        "click to acknowledgement",
        column,
        clicks.map(({ ackMs }) => ackMs),
      );
      figures.addTimes(
        "click to updated card",
        column,
        clicks.map(({ cardMs }) => cardMs),
      );
      const methods = slack
        .calls()
        .slice(earlierCalls)
        .map(({ method }) => method);
      figures.add("Slack calls per loop", column, methods.length / done);
      for (const method of new Set(methods))
        figures.add(`  ${method}`, column, methods.filter((one) => one === method).length / done);
    }

    await measure(`${callers} callers, cold, new people`, { callers, count: teams });
    for (let round = 0; round < rounds; round++) {
      await measure(`${callers} callers`, { callers, seconds });
      await measure("1 caller", { seconds: seconds / 2 });
    }
  });
}

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { startSlack, textOf } from "../../test/support/slack/index.ts";
import { timed } from "../harness/driver.mjs";
import { repeat } from "../harness/measure.mjs";

const OPENINGS = 9;

/** The time to draw Home among many waiting loops: for their approver, and for a backup who has one of her own. */
export async function home({ options: { todo, callers, releasedBin }, figures, start }) {
  for (const [build, bin] of [["loopgate"], ...(releasedBin ? [["released", releasedBin]] : [])]) {
    const slack = await startSlack();
    try {
      const [approver, backup] = ["approver", "backup"].map((name) => slack.addUser({ name }));
      // Made while the server has no Slack, since so many cards to one person would take hours.
      const server = await start("loopgate", { bin, label: "home" });
      await server.create({ loop_name: "Her own", participants: [backup.email], participant_timeout: "7d" });
      const escalation = { after: "6d", to: [backup.email] };
      await repeat({ callers, count: todo }, () =>
        server.create({ participants: [approver.email], participant_timeout: "7d", escalation }),
      );
      await server.quiet(60_000 + 50 * todo);
      await server.stop();
      await server.launch(slack.env);
      await slack.connected();

      for (const [name, person] of Object.entries({ approver, backup })) {
        const times = [];
        for (let opening = 0; opening < OPENINGS; opening++) {
          // Faster than once a second, the time would be that of the server's own pacing.
          await sleep(1100);
          const earlier = slack.calls("views.publish").length;
          const drawn = () => slack.until(() => slack.calls("views.publish").length > earlier, "Home");
          times.push(await timed(() => Promise.all([slack.openHome(person), drawn()])));
        }
        figures.addTimes(`Home of the ${name}`, build, times);
      }
      if (!bin) {
        assert(textOf(slack.home(approver)).includes(`Waiting for you (${todo.toLocaleString("en")})`));
        assert.match(textOf(slack.home(backup)), /Waiting for you \(1\)\nHer own/);
      }
      await server.close();
    } finally {
      await slack.stop();
    }
  }
}

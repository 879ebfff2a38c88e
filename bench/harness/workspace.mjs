import assert from "node:assert/strict";
import { buttonsOf, startSlack } from "../../test/support/slack/index.ts";

/** Loopgate on a stand-in Slack that has no rate limits, for `use` to run loops through by clicking. */
export async function withWorkspace({ start, teams: count, env }, use) {
  const slack = await startSlack();
  try {
    // Loopgate paces its posts to each DM, so the team that has rested longest goes next.
    const teams = Array.from({ length: count }, (_, team) =>
      [0, 1, 2].map((seat) => slack.addUser({ name: `reviewer${3 * team + seat}` })),
    );
    const server = await start("loopgate", { env: { ...slack.env, ...env }, label: "slack" });
    await slack.connected();
    let loops = 0;

    async function approve(person, title) {
      const card = await slack.until(
        () => slack.messages(person).findLast(({ text }) => text.includes(title)),
        "a card",
      );
      let updatesRead = card.updates;
      // Others' answers redraw the card too. Only this person's own takes its buttons away.
      function showsAnswer() {
        if (card.updates === updatesRead) return false;
        updatesRead = card.updates;
        return !buttonsOf(card).includes("Approve") && performance.now();
      }
      const clickedAt = performance.now();
      const [ack, updatedAt] = await Promise.all([
        slack.click(person, card, "Approve"),
        slack.until(showsAnswer, "the clicked card to change"),
      ]);
      assert(ack.acked, "A click was not acknowledged within Slack's 3 seconds.");
      return { ackMs: ack.ms, cardMs: updatedAt - clickedAt };
    }

    /** Three people approve in turn, each once the last has seen their card change. Gives the times of each click. */
    async function runLoop() {
      const team = teams.shift();
      const title = `Load ${++loops} of many`;
      const loop = await server.create({ loop_name: title, participants: team.map(({ email }) => email) });
      const clicks = [];
      for (const person of team) clicks.push(await approve(person, title));
      await server.waitForYes(loop);
      teams.push(team);
      return clicks;
    }

    await use({ slack, server, teams, runLoop });
    assert.deepEqual(slack.violations, []);
    await server.close();
  } finally {
    await slack.stop();
  }
}

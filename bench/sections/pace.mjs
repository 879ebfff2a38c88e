import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { buttonsOf, startSlack, textOf } from "../../test/support/slack/index.ts";

const BETWEEN_CLICKS_MS = 2500;
const PROMISED_UPDATES = 50;

/** Three-DM loops that start steadily and are clicked as people do, on a stand-in that enforces Slack's published limits. */
export async function pace({ options: { paced, quick }, figures, start }) {
  const slack = await startSlack({ rateLimits: {} });
  try {
    const teams = Array.from({ length: 10 }, (_, team) =>
      [0, 1, 2].map((seat) => slack.addUser({ name: `reviewer${3 * team + seat}` })),
    );
    const server = await start("loopgate", { env: slack.env, label: "pace" });
    await slack.connected();
    let loops = 0;
    const until = (condition, what) => slack.until(condition, what, { timeout: 240_000 });

    /** Gives the ms from each click to its card's change, and from the last click to the last card's closing. */
    async function runLoop() {
      const team = teams[loops % teams.length];
      const title = `Paced ${++loops} of many`;
      await server.create({ loop_name: title, participants: team.map(({ id }) => id) });
      const cardOf = (person) => until(() => slack.messages(person).find(({ text }) => text.includes(title)), "a card");
      const cards = await Promise.all(team.map(cardOf));
      const changes = [];
      let clickedAt;
      for (const [index, person] of team.entries()) {
        await sleep(BETWEEN_CLICKS_MS);
        const at = performance.now();
        clickedAt = at;
        const hasChanged = () => !buttonsOf(cards[index]).includes("Approve");
        changes.push(until(hasChanged, "a change").then(() => performance.now() - at));
        await slack.click(person, cards[index], "Approve");
      }
      await until(() => cards.every((card) => textOf(card).includes("3 of 3 approved")), "closed cards");
      return { closeMs: performance.now() - clickedAt, changeMs: await Promise.all(changes) };
    }

    async function measure(column, count) {
      const before = slack.calls("chat.update").length;
      const runs = await Promise.all(
        Array.from({ length: count }, (_, n) => sleep((n * 60_000) / paced).then(runLoop)),
      );
      const updates = slack.calls("chat.update").slice(before);
      figures.add("click to changed card, slowest, ms", column, Math.max(...runs.flatMap(({ changeMs }) => changeMs)));
      figures.add(
        "last click to all cards closed, slowest, ms",
        column,
        Math.max(...runs.map(({ closeMs }) => closeMs)),
      );
      figures.add("chat.update calls refused", column, updates.filter(({ outcome }) => outcome !== "ok").length);
      return updates.length / count;
    }

    const perLoop = await measure("steady", quick ? 3 : paced);
    figures.add("chat.update calls per loop", "steady", perLoop);
    figures.add("loops a minute within 50 updates", "steady", Math.min(paced, PROMISED_UPDATES / perLoop));
    slack.fail("chat.update", { retryAfter: 600 }, { times: Infinity });
    await measure("rate-limited", 5);
    assert.deepEqual(slack.violations, []);
    await server.close();
  } finally {
    await slack.stop();
  }
}

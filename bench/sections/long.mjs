import assert from "node:assert/strict";
import { reviewers } from "../harness/driver.mjs";
import { repeat, turns } from "../harness/measure.mjs";
import { cpuMs, memoryMiB } from "../harness/usage.mjs";
import { withWorkspace } from "../harness/workspace.mjs";

const LINES = {
  plan: "aws_subnet.private: Refreshing state... [id=subnet-0a1b2c]\n",
  "hostile Markdown": "*a* [b](_c `d` ~~e http://f\n- g\nh\ni\n|j|\n",
};
const textOf = (kind, length) => "".padEnd(length, LINES[kind]);
const TEXTS = { short: textOf("plan", 300), long: textOf("plan", 400_000) };

/** The server's CPU ms for each of `count` steps, with whatever they leave to do afterwards. */
async function cost(server, count, step) {
  await server.quiet();
  const before = cpuMs(server.pid);
  await repeat({ count }, step);
  await server.quiet();
  return (cpuMs(server.pid) - before) / count;
}

/** What a text of 400,000 characters adds to those who do not read it, and how its own costs grow. */
export async function long({ options: { rounds, quick }, figures, start }) {
  const count = quick ? 20 : 60;

  async function compare(server, where, teamOf) {
    async function measure(column, add) {
      const loops = [];
      await repeat({ count }, async (n) => {
        const fields = { loop_description: TEXTS[column], format: "code", participants: teamOf(n) };
        const { loop_id, participants } = await server.create(fields);
        loops.push({ loop_id, participants });
      });
      add("status", await cost(server, 20 * count, (n) => server.requirePending(loops[n % count])));
      add("list of 20", await cost(server, 4 * count, () => server.api("GET", "/v1/loops?limit=20")));
      add(
        "decision",
        await cost(server, 2 * count, (n) => server.accept(loops[n % count].participants[n < count ? 0 : 1])),
      );
      const decide = (loop) => server.accept(loop.participants[2]).then(() => server.waitForYes(loop));
      add("deciding decision", await cost(server, count, (n) => decide(loops[n])));
    }
    await measure("short", () => {});
    for (const column of turns(rounds, Object.keys(TEXTS)))
      await measure(column, (what, ms) => figures.add(`${where}: CPU ms per ${what}`, column, ms));
  }

  const alone = await start("loopgate");
  await compare(alone, "no Slack", () => reviewers(3));
  await alone.close();
  await withWorkspace({ start, teams: count }, ({ server, teams }) =>
    compare(server, "Slack", (n) => teams[n].map(({ email }) => email)),
  );

  for (const kind of Object.keys(LINES)) {
    for (const length of [100_000, 200_000, 400_000]) {
      const server = await start("loopgate");
      const add = (what, value) => figures.add(`${kind}: ${what}`, `${length / 1000}k`, value);
      const fields = { loop_description: textOf(kind, length), format: kind === "plan" ? "code" : "markdown" };
      await server.create(fields);
      const [before, links] = [memoryMiB(server.pid), []];
      const create = async () => links.push((await server.create(fields)).participants[0].promise_id);
      add("CPU ms per create", await cost(server, 20, create));
      add("PSS added by 20 creates, MiB", memoryMiB(server.pid) - before);
      const read = async (n) => assert.equal((await server.request("GET", `/review/${links[n]}`)).status, 200);
      add("CPU ms per review page", await cost(server, 5, read));
      await server.close();
    }
  }
}

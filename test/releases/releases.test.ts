import { copyFileSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { clockAt } from "../support/loopgate.ts";
import { temporaryDirectory } from "../support/process.ts";
import { serveAlone } from "../support/setup.ts";
import { buttonsOf, startSlack, textOf } from "../support/slack/index.ts";

const TWO_DAYS = 2 * 86_400_000;
const HERE = import.meta.dirname;

/** Today's server on a recorded data directory two days later, and a Slack that still shows the recorded cards. */
async function reopen(version) {
  const recording = JSON.parse(readFileSync(join(HERE, version, "recording.json"), "utf8"));
  const slack = await startSlack();
  onTestFinished(() => slack.stop());
  const users = recording.users.map(slack.addUser);
  slack.addChannel(recording.channel);
  const cards = recording.cards.map(({ to, ...card }) => {
    if (to) slack.addChannel({ id: card.channel, kind: "im", botIsMember: true, members: [to] });
    return slack.restoreMessage(card);
  });

  const home = temporaryDirectory();
  mkdirSync(join(home, ".loopgate"));
  copyFileSync(join(HERE, version, "loopgate.db"), join(home, ".loopgate/loopgate.db"));
  const server = await serveAlone({
    home,
    env: { ...slack.env, PUBLIC_URL: recording.publicUrl, ...clockAt(recording.recordedAt + TWO_DAYS) },
  });
  await slack.connected();
  return { recording, slack, users, cards, server };
}

test.for(readdirSync(HERE).filter((name) => /^v\d+$/.test(name)))(
  "the loops and cards stored by %s can be finished",
  async (version) => {
    const { recording, slack, users, cards, server } = await reopen(version);
    const [ana, bo, cy, dee] = users;
    const loop = (name) => recording.loops[name].created;
    const oldCard = (name, where = () => true) =>
      recording.cards.find((card) => textOf(card).startsWith(name) && where(card));
    const shown = (place, pattern) =>
      slack.until(() => slack.messages(place).find((one) => textOf(one).match(pattern)));

    expect(await server.list()).toHaveLength(6);
    for (const [name, { request, created }] of Object.entries(recording.loops)) {
      const again = await server.create(
        { participants: undefined, ...request },
        { headers: { "idempotency-key": name } },
      );
      expect(again).toMatchObject(created);
    }
    expect(await server.result(loop("finished"))).toMatchObject(recording.result);
    // Its address is no longer allowed, which only a retry that has resumed can find out.
    await expect.poll(async () => (await server.status(loop("finished"))).callback.state).toBe("failed");
    expect((await server.result(loop("expiring"))).outcome).toBe("timed_out");

    await slack.click(
      bo,
      oldCard("half", (card) => card.to === bo.id),
      "Approve",
    );
    expect(await server.result(loop("half"))).toMatchObject({ status: "ACCEPTED", metadata: { run: 7 } });

    await shown(recording.channel, /Reminder/);
    await slack.click(bo, oldCard("escalating"), "Approve");
    await slack.click(dee, await shown(dee, /^escalating/), "Approve");
    expect(await server.result(loop("escalating"))).toMatchObject({
      status: "ACCEPTED",
      results: [{ decided_by: dee.email }, { decided_by: bo.email }],
    });

    await slack.click(ana, oldCard("open"), "Reject");
    await slack.until(() => slack.modal(ana));
    await slack.submit(ana, { Reason: "Not yet" });
    await shown(cy, /Rejected[\s\S]*Not yet/);

    await shown(bo, /^unposted/);
    expect((await server.decide(loop("unposted"), 0, true, { choice: "Canary" })).status).toBe(200);
    expect((await server.result(loop("unposted"))).choice).toBe("Canary");

    await slack.until(() => slack.allMessages().every((card) => buttonsOf(card).length === 0));
    expect(slack.allMessages().filter((card) => /^(half|open|expiring|finished)/.test(textOf(card)))).toHaveLength(
      cards.length - 1,
    );
    expect(slack.violations).toEqual([]);
  },
);

import { copyFileSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { parse } from "yaml";
import { AGENT_KEY, clockAt, KEY, startLoopgate } from "../support/loopgate.ts";
import { temporaryDirectory } from "../support/process.ts";
import { startSlack } from "../support/slack/index.ts";
import { titleFirst } from "./title-first.ts";

const TWO_DAYS = 2 * 86_400_000;
/** Recordings that have no manifest of their own, and the one from the same release that does. */
const MANIFEST_OF = { v1: "v1-all-kinds" };

const read = (...path) => readFileSync(join(import.meta.dirname, ...path), "utf8");
export const readRecording = (name) => JSON.parse(read(name, "recording.json"));

/** A Slack that still shows the recorded cards, with the app as that release's manifest installed it. */
async function restoreSlack(name, { users, channel, channels = [channel], groups = [], cards }) {
  const manifest = parse(read(MANIFEST_OF[name] ?? name, "manifest.yml"));
  const slack = await startSlack({ scopes: manifest.oauth_config.scopes.bot });
  for (const user of users) slack.addUser(user);
  for (const one of channels) slack.addChannel(one);
  for (const group of groups) slack.addGroup(group);
  for (const { to, ...card } of cards) {
    if (to) slack.addChannel({ id: card.channel, kind: "im", botIsMember: true, members: [to] });
    slack.restoreMessage(card);
  }
  return slack;
}

/** What happens to the copy before it is served. `run` returns more settings for the server. */
export const beforeServing = { run: async (_home, _now) => ({}) };

/** Today's server on a copy of a recording, two days later. The caller must `close` it. */
export async function reopen(name, env = {}) {
  const recording = readRecording(name);
  const slack = await restoreSlack(name, recording);
  const home = temporaryDirectory();
  mkdirSync(join(home, ".loopgate"));
  copyFileSync(join(import.meta.dirname, name, "loopgate.db"), join(home, ".loopgate/loopgate.db"));
  const now = recording.recordedAt + TWO_DAYS;
  const stores = await beforeServing.run(home, now);
  const server = await startLoopgate({
    home,
    // Dozens of loops wake at once and write to the same few people, which the real pace would hold back.
    timings: { slackGap: 10 },
    env: { ...slack.env, PUBLIC_URL: recording.publicUrl, ...clockAt(now), ...stores, ...env },
  });
  await slack.connected();
  await vi.waitUntil(async () => (await server.request("GET", "/readyz")).status === 200, 20_000);

  return {
    recording,
    slack,
    server,
    users: recording.users,
    close: () => Promise.all([server.close(), slack.stop()]),
    loop: (title) => recording.loops[title].created,
    /** A card as the release drew it, whatever has become of it since. Without `user`, the first one. */
    oldCard: (title, user = undefined) =>
      recording.cards.find((card) => titleFirst(card).startsWith(`${title}\n`) && (!user || card.to === user.id)),
    /** Waits for a message. A user stands for the DMs sent since the upgrade: recorded ones keep their own channel. */
    shown: (place, pattern) =>
      slack.until(
        () => slack.messages(place).find((one) => titleFirst(one).match(pattern)),
        `a message with ${pattern}`,
      ),
    /** Puts a recorded modal on a person's screen. Only the app can open one, so it replaces a fresh form. */
    async restoreModal(user, title) {
      await slack.command(user, recording.channels[0], "");
      const { id } = await slack.until(() => slack.modal(user), "a modal");
      const reply = await fetch(`${slack.env.SLACK_API_URL}views.update`, {
        method: "POST",
        headers: {
          authorization: `Bearer ${slack.env.SLACK_BOT_TOKEN}`,
          "content-type": "application/json; charset=utf-8",
        },
        body: JSON.stringify({ view_id: id, view: recording.modals[title] }),
      });
      expect(await reply.json()).toMatchObject({ ok: true });
    },
    /** Sends each recorded create again with its idempotency key, and expects the recorded reply. */
    async repeatCreates() {
      for (const [title, { request, created, byAgent }] of Object.entries(recording.loops)) {
        if (!request) continue;
        const options = { key: byAgent ? AGENT_KEY : KEY, headers: { "idempotency-key": title } };
        expect(await server.create({ participants: undefined, ...request }, options)).toMatchObject(created);
      }
    },
  };
}

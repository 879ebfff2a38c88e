// Serves a copy of a recording. The recorder uses this too, so it needs no test runner.

import { copyFileSync, existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { clockAt, startLoopgate } from "../support/loopgate.ts";
import { temporaryDirectory } from "../support/process.ts";
import { startSlack } from "../support/slack/index.ts";

const TWO_DAYS = 2 * 86_400_000;
/** Recordings that have no manifest of their own, and the one from the same release that does. */
const MANIFEST_OF = { v1: "v1-all-kinds" };

export const pathOf = (...path) => join(import.meta.dirname, ...path);
const read = (...path) => readFileSync(pathOf(...path), "utf8");
export const readRecording = (name) => JSON.parse(read(name, "recording.json"));

/** A Slack that still shows the recorded cards, with the app as that release's manifest installed it. */
async function restoreSlack(name, { users, channel, channels = [channel], groups = [], cards }) {
  const manifest = parse(read(MANIFEST_OF[name] ?? name, "manifest.yml"));
  const slack = await startSlack({ scopes: manifest.oauth_config.scopes.bot, isPatient: true });
  for (const user of users) slack.addUser(user);
  for (const one of channels) slack.addChannel(one);
  for (const group of groups) slack.addGroup(group);
  for (const { to, ...card } of cards) {
    if (to) slack.addChannel({ id: card.channel, kind: "im", botIsMember: true, members: [to] });
    slack.restoreMessage(card);
  }
  return slack;
}

/** A server on a copy of a recording, two days later. `prepare` may work on the copy, and returns more settings. */
export async function open(name, { env = {}, prepare = async (_home, _now) => ({}), command = undefined } = {}) {
  const recording = readRecording(name);
  const slack = await restoreSlack(name, recording);
  const home = temporaryDirectory();
  mkdirSync(join(home, ".loopgate"));
  const has = (file) => existsSync(pathOf(name, file));
  for (const file of ["loopgate.db", "receipt-key"].filter(has))
    copyFileSync(pathOf(name, file), join(home, ".loopgate", file));
  const policies = has("policies.yml") && { POLICY_FILE: pathOf(name, "policies.yml") };
  const now = recording.recordedAt + TWO_DAYS;
  const stores = await prepare(home, now);
  const server = await startLoopgate({
    home,
    command,
    // Dozens of loops wake at once and write to the same few people, which the real pace would hold back.
    timings: { slackGap: 10 },
    env: { ...slack.env, PUBLIC_URL: recording.publicUrl, ...policies, ...clockAt(now), ...stores, ...env },
  });
  await slack.connected();
  await slack.until(async () => (await server.request("GET", "/readyz")).status === 200);
  return { recording, slack, server, close: () => Promise.all([server.close(), slack.stop()]) };
}

// Records what a build stores, with every kind of loop and task in flight:
// `npx tsx test/releases/record.ts <new folder> <path to the build's dist/bin.js> [scenarios]`.
// The scenarios are `v1` or `v2`, the default. It never records over a folder.
import { once } from "node:events";
import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join, resolve } from "node:path";
import Database from "libsql";
import { SMTPServer } from "smtp-server";
import { parse } from "yaml";
import { startLoopgate } from "../support/loopgate.ts";
import { launch } from "../support/process.ts";
import { startSlack } from "../support/slack/index.ts";
import { recordSaid } from "./said.ts";
import { createStage, recordEnded, recordInterrupted, recordWaiting, recordWithoutSlack } from "./scenarios.ts";
import { POLICIES, recordVersion2 } from "./scenarios-v2.ts";

// Callback URLs are stored, so the test must listen here too. It lies below the ports that `reservePort` hands out.
const HOOK_PORT = 13_990;

const [name, build, scenarios = "v2"] = process.argv.slice(2);
if (!build) throw new Error("Give a new folder's name, and the path to the build's dist/bin.js.");
const record = { v1: recordVersion1, v2: recordVersion2 }[scenarios];
if (!record) throw new Error(`The scenarios are v1 or v2, not ${scenarios}.`);
const folder = join(import.meta.dirname, name);
if (existsSync(folder)) throw new Error(`${name} is already recorded.`);
const bin = resolve(build);
const manifest = join(bin, "../../manifest.yml");

const slack = await startSlack({ scopes: parse(readFileSync(manifest, "utf8")).oauth_config.scopes.bot });
const letters = [];
const smtp = new SMTPServer({
  disabledCommands: ["STARTTLS", "AUTH"],
  disableReverseLookup: true,
  async onData(stream, _, done) {
    letters.push(Buffer.concat(await stream.toArray()));
    done();
  },
}).on("error", () => {});
await once(smtp.listen(0, "127.0.0.1"), "listening");

const webhookIds = {};
const hooks = createServer(({ url, headers }, response) => {
  webhookIds[url] = headers["webhook-id"];
  if (url === "/busy") response.writeHead(503, { "retry-after": "3600" }).end();
});
await once(hooks.listen(HOOK_PORT, "127.0.0.1"), "listening");

const server = await startLoopgate({ command: [process.execPath, bin], env: { WEBHOOK_ALLOW_HOSTS: "127.0.0.1" } });

async function recordVersion1(stage) {
  await recordWithoutSlack(stage, `smtp://127.0.0.1:${smtp.server.address().port}`, letters);
  await server.restart(slack.env);
  await slack.connected();
  await recordEnded(stage);
  await recordWaiting(stage);
  await recordInterrupted(stage, `http://127.0.0.1:${HOOK_PORT}`, webhookIds);
  const decided = await stage.ask("decided", stage.users.ana);
  await server.decide(decided, 0, true);
  return decided;
}

try {
  const stage = createStage(slack, server);
  writeFileSync(join(server.home, "policies.yml"), POLICIES);
  // The workflow needs a few more commits after the deciding answer, so a prompt kill comes before its end.
  const decided = await record(stage);
  await server.kill();
  const { code, stderr } = await launch(process.execPath, [bin, "backup", "copy"], { cwd: server.home }).exited;
  if (code !== 0) throw new Error(stderr);
  const copy = join(server.home, "copy/loopgate.db");
  const database = new Database(copy);
  const state = database.prepare("SELECT state FROM promises WHERE id = ?").get(decided.loop_id).state;
  database.close();
  if (state !== "pending") throw new Error("The kill came after the decided loop had ended. Record again.");

  mkdirSync(folder);
  copyFileSync(copy, join(folder, "loopgate.db"));
  copyFileSync(manifest, join(folder, "manifest.yml"));
  if (scenarios !== "v1") {
    // The key was made for this recording, and signs nothing else.
    copyFileSync(join(server.home, "copy/receipt-key"), join(folder, "receipt-key"));
    writeFileSync(join(folder, "policies.yml"), POLICIES);
  }
  const users = Object.values(stage.users);
  const cards = slack
    .allMessages()
    .map((card) => ({ ...card, to: users.find((user) => slack.messages(user).includes(card))?.id }));
  const recording = { recordedAt: Date.now(), publicUrl: server.url, hookPort: HOOK_PORT, webhookIds, users, cards };
  writeFileSync(join(folder, "recording.json"), `${JSON.stringify({ ...recording, ...stage.kept })}\n`);
} finally {
  smtp.close();
  hooks.close();
  await Promise.all([server.close(), slack.stop()]);
}
if (scenarios !== "v1") await recordSaid(name, bin);

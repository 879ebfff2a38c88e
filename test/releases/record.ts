// Records a data directory with loops in flight: `npx tsx test/releases/record.ts v2`.
// Add one whenever a stored format gains a version. Never record over one that exists.
import { copyFileSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { startLoopgate } from "../support/loopgate.ts";
import { runCli } from "../support/process.ts";
import { startSlack, textOf } from "../support/slack/index.ts";

const folder = join(import.meta.dirname, process.argv[2]);
mkdirSync(folder);

const slack = await startSlack();
const users = ["ana", "bo", "cy", "dee"].map((name) => slack.addUser({ name, id: `U0${name.toUpperCase()}` }));
const [ana, bo, cy, dee] = users;
const deploys = slack.addChannel({ name: "deploys", id: "C0DEPLOYS" });
const server = await startLoopgate({ env: { ...slack.env, WEBHOOK_ALLOW_HOSTS: "127.0.0.1" } });

const loops = {};
async function create(name, fields) {
  const request = { loop_name: name, participant_timeout: "30d", ...fields };
  loops[name] = { request, created: await server.create(request, { headers: { "idempotency-key": name } }) };
  return loops[name].created;
}
const shown = (place, pattern) => slack.until(() => slack.messages(place).find((one) => textOf(one).match(pattern)));

await create("half", { participants: [ana.email, bo.email], metadata: { run: 7 } });
await slack.click(ana, await shown(ana, /^half/), "Approve");
await shown(bo, /^half[\s\S]*Approved:/);
await create("escalating", {
  participants: [ana.id, bo.id],
  channel: deploys.id,
  required_approvals: 2,
  remind_every: "1d",
  escalation: { after: "1d", to: [dee.id] },
});
await shown(deploys, /^escalating/);
await create("open", { participants: undefined, channel: "#deploys", requester: cy.email, require_reason: true });
await shown(deploys, /^open/);
await create("expiring", { participants: [cy.email], participant_timeout: "1h" });
await shown(cy, /^expiring/);

// The server has no such route, so this webhook is still being retried.
const finished = await create("finished", { participants: [dee.email], callback_url: `${server.url}/hook` });
await slack.click(dee, await shown(dee, /^finished/), "Reject");
await shown(dee, /^finished\n.*Rejected/);
await slack.until(async () => (await server.status(finished)).callback.attempts > 0);
const result = await server.result(finished);

slack.fail("chat.postMessage", { stall: Infinity });
await create("unposted", { participants: [bo.email], choices: ["Canary", "Everywhere"] });
await slack.until(() => slack.calls("chat.postMessage").at(-1).outcome === "pending");
await server.kill();

await runCli(["backup", "copy"], { cwd: server.home });
copyFileSync(join(server.home, "copy/loopgate.db"), join(folder, "loopgate.db"));
const cards = slack
  .allMessages()
  .map((card) => ({ ...card, to: users.find((user) => slack.messages(user).includes(card))?.id }));
const recording = { recordedAt: Date.now(), publicUrl: server.url, users, channel: deploys, loops, result, cards };
writeFileSync(join(folder, "recording.json"), `${JSON.stringify(recording)}\n`);
await Promise.all([server.close(), slack.stop()]);

import { once } from "node:events";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { openDatabase } from "../../src/sqlite/database.ts";
import { serveAlone, workspace } from "../support/setup.ts";

const statusCode = async (server, loop) => (await server.request("GET", `/v1/loop/status/${loop.loop_id}`)).status;
const untilPruned = (server, loop) => expect.poll(() => statusCode(server, loop)).toBe(404);

/** The tables that still mention a loop, read from a stopped server's file. */
function tablesWith(server, loop) {
  const db = openDatabase(join(server.dataDir, "loopgate.db"));
  const tables = db.prepare("SELECT name FROM sqlite_schema WHERE type = 'table'").all();
  const mentions = ({ name }) => JSON.stringify(db.prepare(`SELECT * FROM ${name}`).all()).includes(loop.loop_id);
  const found = tables.filter(mentions).map(({ name }) => name);
  db.close();
  return found;
}

test("RETENTION leaves no row of a finished loop, and an older pending one whole", async () => {
  const { slack, ana, bo, cy, dee, card, closed } = await workspace();
  const server = await serveAlone({ env: { ...slack.env, RETENTION: "1s" } });
  await slack.connected();
  const pending = await server.create();
  const finished = await server.create({
    participants: [bo.email, cy.email],
    requester: dee.email,
    remind_every: "1m",
    escalation: { after: "2m", to: [ana.email] },
  });
  for (const person of [bo, cy]) await slack.click(person, await card(person), "Approve");
  await untilPruned(server, finished);
  expect(await server.decide(finished, 0, false)).toMatchObject({ status: 404 });
  await expect.poll(() => server.list()).toMatchObject([{ loop_id: pending.loop_id }]);

  await server.kill("SIGTERM");
  expect(tablesWith(server, finished)).toEqual([]);
  expect(tablesWith(server, pending)).toEqual(expect.arrayContaining(["promises", "loopgate_deliveries"]));
  await server.start();
  await slack.connected();
  const anas = await card(ana);
  await slack.click(ana, anas, "Approve");
  await closed(anas, "Approved");
});

test("RETENTION keeps a finished loop while its card or its webhook is still due", async () => {
  const { slack, ana, bo, cy, card, closed } = await workspace();
  let hookStatus = 500;
  const hook = createServer((_, response) => response.writeHead(hookStatus).end());
  await once(hook.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void hook.close());
  const server = await serveAlone({ env: { ...slack.env, RETENTION: "1s", WEBHOOK_ALLOW_HOSTS: "127.0.0.1" } });

  const cardDue = await server.create();
  const anas = await card(ana);
  slack.fail("chat.update", { status: 500 }, { times: Infinity, when: ({ ts }) => ts === anas.ts });
  const hookDue = await server.create({
    participants: [bo.id],
    callback_url: `http://127.0.0.1:${hook.address().port}`,
  });
  const nothingDue = await server.create({ participants: [cy.id] });
  for (const loop of [cardDue, hookDue]) {
    await server.decide(loop, 0, true);
    await server.result(loop);
  }
  // Its result may be gone before it could be read.
  await server.decide(nothingDue, 0, true);
  // It ended last, so the sweep that took it had looked at the other two.
  await untilPruned(server, nothingDue);
  expect([await statusCode(server, cardDue), await statusCode(server, hookDue)]).toEqual([200, 200]);

  slack.heal();
  hookStatus = 200;
  await closed(anas, "Approved");
  await expect.poll(() => server.list()).toEqual([]);
});

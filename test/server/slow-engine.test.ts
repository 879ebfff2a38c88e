import { expect, onTestFinished, test } from "vitest";
import { sendLine } from "../support/command.ts";
import { startEngineServer } from "../support/engine-server.ts";
import { serveAlone, whenReady, workspace } from "../support/setup.ts";
import { textOf } from "../support/slack/index.ts";

// The stand-in counts an acknowledgement, and accepts a trigger, only within Slack's 3 s.
// This is past those, and as far as it can be from the 5 s after which the server gives up on the engine.
const TOO_SLOW = 3100;

async function cardOnRemoteEngine(fields = {}) {
  const engine = await startEngineServer();
  onTestFinished(() => engine.close());
  const world = await workspace({ isPatient: false });
  const server = await serveAlone({ env: { ...world.slack.env, RESONATE_URL: engine.url } });
  const loop = await server.create(fields);
  const anas = await world.card(world.ana);
  // A new process has nothing cached, so every handler has to wait for the engine.
  await server.kill("SIGTERM");
  await server.start();
  await Promise.all([whenReady(server), world.slack.connected()]);
  return { ...world, engine, server, loop, anas };
}

test("with the engine slow, Comment… still opens in time and its answer is recorded", async () => {
  const { engine, server, slack, ana, anas, loop, modal } = await cardOnRemoteEngine();
  engine.setDelay(TOO_SLOW);
  expect((await slack.click(ana, anas, "Comment…")).acked).toBe(true);
  await modal(ana);
  expect((await slack.submit(ana, { Decision: "Approve", Comment: "Go" })).acked).toBe(true);
  engine.setDelay(0);
  expect(await server.result(loop)).toMatchObject({ status: "ACCEPTED", results: [{ comment: "Go" }] });
});

test("with the engine slow, Show all opens in time and fills in, and a command is acknowledged and then answered", async () => {
  const { engine, slack, ana, cy, deploys, anas, modal, told } = await cardOnRemoteEngine({
    loop_description: `${"x".repeat(4000)} the end`,
  });
  engine.setDelay(TOO_SLOW);
  const acks = await Promise.all([
    slack.click(ana, anas, "Show all"),
    sendLine(slack, cy, deploys, `Publish the notes <@${ana.id}>`),
  ]);
  expect(acks).toMatchObject([{ acked: true }, { acked: true }]);
  await modal(ana);
  engine.setDelay(0);
  await slack.until(() => textOf(slack.modal(ana)).includes("the end"));
  await told(cy, /Publish the notes\nAsking/);
});

test("a decision that fails to record after it was acknowledged is reported, with the comment handed back", async () => {
  const { engine, server, slack, ana, anas, loop, modal, told, message } = await cardOnRemoteEngine();
  engine.setDelay(60_000);
  const [click] = await Promise.all([slack.click(ana, anas, "Approve"), slack.click(ana, anas, "Comment…")]);
  expect(click.acked).toBe(true);
  await modal(ana);
  await slack.submit(ana, { Decision: "Reject", Comment: "A long and careful reason" });
  await told(ana, "could not record your answer");
  await message(ana, /could not record your answer[\s\S]*A long and careful reason/);
  engine.setDelay(0);
  expect((await server.status(loop)).status).toBe("PENDING");
});

test("with the engine slow, a modal without the questions cannot approve, and Answer… fills in", async () => {
  const form = { type: "object", properties: { ticket: { type: "string" } } };
  const { engine, server, slack, ana, anas, loop, modal } = await cardOnRemoteEngine({ form });
  engine.setDelay(1500);
  await slack.click(ana, anas, "Comment…");
  await modal(ana);
  engine.setDelay(0);
  await slack.submit(ana, { Decision: "Approve" });
  expect(slack.modal(ana).errors.comment).toContain("press Answer…");
  await slack.closeModal(ana);

  engine.setDelay(1500);
  // Read as it opens, since it may have filled in by the time the click is acknowledged.
  const opening = slack.until(() => slack.modal(ana) && textOf(slack.modal(ana)));
  const [first] = await Promise.all([opening, slack.click(ana, anas, "Answer…")]);
  expect(first).toContain("Loading…");
  engine.setDelay(0);
  await slack.until(() => slack.modal(ana).submit);
  await slack.submit(ana, { ticket: "OPS-7" });
  expect((await server.result(loop)).answers).toEqual({ ticket: "OPS-7" });
});

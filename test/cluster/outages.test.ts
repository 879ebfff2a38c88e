import { describe, expect, test } from "vitest";
import { serveAlone, whenReady, workspace } from "../support/setup.ts";
import { textOf } from "../support/slack/index.ts";
import { hasPostgres } from "../support/stores.ts";
import { cluster, SHORT_LEASE, TAKEOVER, testEngine } from "./cluster.ts";
import { startProxy } from "./proxy.ts";

async function expectOutage(server, part) {
  const [health, ready, create] = await Promise.all([
    server.request("GET", "/healthz"),
    server.request("GET", "/readyz"),
    server.tryCreate(),
  ]);
  expect(health.status).toBe(200);
  expect(ready).toMatchObject({ status: 503, message: expect.stringContaining(part) });
  expect(create).toMatchObject({ status: 503, error: { code: "unavailable" } });
}

async function expectRecovery(server) {
  await whenReady(server);
  const loop = await server.create();
  await server.decide(loop, 0, true);
  expect(await server.result(loop)).toMatchObject({ status: "ACCEPTED" });
}

describe("the engine", () => {
  test("down at the start is waited for", async () => {
    const engine = await testEngine();
    await engine.stop();
    const server = await serveAlone({ env: { RESONATE_URL: engine.url } });
    await expectOutage(server, "the engine");
    await engine.start();
    await expectRecovery(server);
  });

  test("down later confirms nothing, tells whoever clicks, and catches up on deadlines", async () => {
    const { slack, ana, bo, card, closed, told } = await workspace();
    const engine = await testEngine();
    const server = await whenReady(
      await serveAlone({ env: { ...slack.env, RESONATE_URL: engine.url }, timings: SHORT_LEASE }),
    );
    await slack.connected();
    const loop = await server.create();
    const anas = await card(ana);
    const { deadline } = await server.status(await server.create({ participants: [bo.id], participant_timeout: "2s" }));

    await engine.stop();
    await expectOutage(server, "the engine");
    expect(await server.decide(loop, 0, false)).toMatchObject({ status: 503 });
    await slack.click(ana, anas, "Reject");
    await told(ana, /could not record your answer/);
    await slack.until(() => Date.now() > Date.parse(deadline));

    await engine.start();
    await slack.click(ana, anas, "Approve");
    await closed(anas, "Approved");
    await slack.until(() => textOf(slack.messages(bo)[0]).includes("Timed out"), "a timed-out card", TAKEOVER);
    await expectRecovery(server);
  });
});

describe.skipIf(!hasPostgres).each(["cut", "freeze"])("the database, after a %s", (fault) => {
  async function behindProxy(shared = {}) {
    const { env, start } = await cluster(shared);
    const proxy = await startProxy(env.DATABASE_URL);
    return { proxy, start: () => start("all", { DATABASE_URL: proxy.url }) };
  }

  test("at the start, is waited for", async () => {
    const { proxy, start } = await behindProxy();
    proxy[fault]();
    const server = await start();
    await expectOutage(server, "the catalog");
    proxy.restore();
    await expectRecovery(server);
  });

  test("later, holds up results and cards but loses no decision", async () => {
    const { slack, ana, card } = await workspace();
    const { proxy, start } = await behindProxy(slack.env);
    const server = await whenReady(await start());
    const loop = await server.create();
    const anas = await card(ana);

    proxy[fault]();
    expect(await server.decide(loop, 0, true)).toMatchObject({ status: 200 });
    await expectOutage(server, "the catalog");
    proxy.restore();

    expect(await server.result(loop)).toMatchObject({ status: "ACCEPTED" });
    await slack.until(() => textOf(anas).includes("Approved"), "a closed card", TAKEOVER);
    expect(slack.messages(ana)).toHaveLength(1);
    await expectRecovery(server);
  });
});

import { rmSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { KEY } from "../support/loopgate.ts";
import { reservePort } from "../support/ports.ts";
import { launchCli, temporaryDirectory } from "../support/process.ts";
import { serveAlone, whenReady } from "../support/setup.ts";
import { freshDatabase, hasPostgres } from "../support/stores.ts";
import { cluster, testEngine } from "./cluster.ts";

function launchServer(env, role = "all") {
  const cwd = temporaryDirectory();
  const run = launchCli(["serve", "--role", role], { env: { PORT: "0", ...env }, cwd });
  onTestFinished(() => {
    run.child.kill("SIGKILL");
    rmSync(cwd, { recursive: true, force: true });
  });
  return run;
}

async function expectRefusal({ exited }, reason) {
  const { code, stderr } = await exited;
  expect(code).toBeGreaterThan(0);
  expect(stderr).toMatch(reason);
  expect(stderr).not.toMatch(/\n\s+at /);
}

test.each([
  ["all", ["DATABASE_URL", "API_KEY"], /DATABASE_URL needs RESONATE_URL/],
  ["api", ["API_KEY"], /--role api needs RESONATE_URL and DATABASE_URL/],
  ["slack", ["RESONATE_URL"], /--role slack needs RESONATE_URL and DATABASE_URL/],
  ["worker", ["RESONATE_URL"], /--role worker needs RESONATE_URL and DATABASE_URL/],
  ["all", ["RESONATE_URL", "DATABASE_URL"], /DATABASE_URL needs API_KEY/],
  ["api", ["RESONATE_URL", "DATABASE_URL", "AGENT_API_KEY"], /DATABASE_URL needs API_KEY/],
  ["slack", ["RESONATE_URL", "DATABASE_URL"], /--role slack needs SLACK_BOT_TOKEN/],
])("the role %s with only %j is refused", async (role, names, reason) => {
  const nowhere = `127.0.0.1:${await reservePort()}`;
  const values = { RESONATE_URL: `http://${nowhere}`, DATABASE_URL: `postgres://${nowhere}/loopgate` };
  await expectRefusal(launchServer(Object.fromEntries(names.map((name) => [name, values[name] ?? KEY])), role), reason);
});

test("a second data directory on one engine is refused, even if the engine was down when it started", async () => {
  const engine = await testEngine();
  const env = { RESONATE_URL: engine.url };
  await whenReady(await serveAlone({ env }));
  await expectRefusal(launchServer(env), /in use with another catalog/);

  await engine.stop();
  const late = launchServer(env);
  await late.printed(/is listening/);
  await engine.start();
  await expectRefusal(late, /in use with another catalog/);
});

describe.skipIf(!hasPostgres)("with a shared catalog", () => {
  test("a second database on one engine is refused, unless it has a group of its own", async () => {
    const { env, join } = await cluster();
    const first = await join();
    await first.create();
    const other = await freshDatabase();
    onTestFinished(other.drop);
    await expectRefusal(launchServer({ ...env, API_KEY: KEY, DATABASE_URL: other.url }), /in use with another catalog/);

    const separate = await join("all", { DATABASE_URL: other.url, RESONATE_GROUP: `${env.RESONATE_GROUP}_b` });
    expect(await separate.list()).toEqual([]);
  });

  test("a second engine or group on one database is refused", async () => {
    const { env, join } = await cluster();
    await (await join()).create();
    for (const change of [{ RESONATE_URL: (await testEngine()).url }, { RESONATE_GROUP: `${env.RESONATE_GROUP}_b` }]) {
      await expectRefusal(launchServer({ ...env, API_KEY: KEY, ...change }), /in use with another engine/);
    }
  });

  test("no process makes up a webhook secret of its own", async () => {
    const server = await (await cluster({ WEBHOOK_SECRET: "" })).join("api");
    expect(await server.tryCreate({ callback_url: `${server.url}/hook` })).toMatchObject({
      status: 400,
      message: expect.stringContaining("needs WEBHOOK_SECRET"),
    });
  });
});

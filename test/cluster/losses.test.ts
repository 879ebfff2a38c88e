import { describe, expect, onTestFinished, test } from "vitest";
import { postgresDriver } from "../../src/catalog/postgres.ts";
import { KEY } from "../support/loopgate.ts";
import { runCli } from "../support/process.ts";
import { serveAlone, whenReady } from "../support/setup.ts";
import { hasPostgres, remoteStores } from "../support/stores.ts";
import { testEngine } from "./cluster.ts";

const keyed = (key) => ({ headers: { "idempotency-key": key } });
const REFUSED = { status: 409, message: expect.stringContaining("pruned or lost") };

async function setUp(catalog) {
  const engine = await testEngine();
  const stores =
    catalog === "Postgres" ? await remoteStores(engine.url) : { env: { RESONATE_URL: engine.url }, drop() {} };
  onTestFinished(stores.drop);
  const server = await whenReady(await serveAlone({ env: stores.env, timings: { lossLook: 1 } }));
  const env = { ...server.settings, LOOPGATE_URL: server.url, LOOPGATE_API_KEY: KEY };
  const cli = (...args) => runCli(args, { env, cwd: server.home });
  const warnings = async () => (await server.request("GET", "/readyz")).data.warnings;
  return { engine, server, cli, warnings };
}

describe.each(["SQLite", ...(hasPostgres ? ["Postgres"] : [])])("with the catalog in %s", (catalog) => {
  test("a lost loop is reported and never begun again, and a create that crashed is neither", async () => {
    const { engine, server, cli, warnings } = await setUp(catalog);
    const bodies = { ended: {}, pending: {}, revision: { concurrency_key: "deploy" } };
    const loops = {};
    for (const [key, body] of Object.entries(bodies)) loops[key] = await server.create(body, keyed(key));
    await server.decide(loops.ended, 0, false);
    await server.result(loops.ended);
    const kept = await server.create();
    engine.refuse(({ kind, data }) => (kind === "promise.create" && /^[^:]{31}$/.test(data.id) ? 400 : undefined));
    expect((await server.tryCreate({}, keyed("crashed"))).status).toBe(503);
    engine.refuse(() => undefined);
    expect(await warnings()).toBeUndefined();
    expect((await cli("export")).code).toBe(0);
    expect(await cli("doctor")).toMatchObject({ code: 0, stdout: expect.stringContaining("has lost no loop") });

    const lost = Object.values(loops).map((loop) => loop.loop_id);
    await Promise.all(lost.map(engine.forget));
    for (const [key, body] of Object.entries(bodies))
      expect(await server.tryCreate(body, keyed(key))).toMatchObject(REFUSED);
    // The next of the series finds the record of the lost revision, which looks like unfinished work.
    const next = await server.create(bodies.revision);
    for (const id of lost) expect((await server.request("GET", `/v1/loop/status/${id}`)).status).toBe(404);

    expect((await server.request("GET", "/v1/records?limit=2")).data.lost).toEqual(lost.slice(0, 2));
    const exported = await cli("export");
    expect(exported).toMatchObject({ code: 3, stderr: expect.stringContaining("lost 3 of 5 loops") });
    const ids = exported.stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).loop_id);
    expect(ids).toEqual([kept.loop_id, next.loop_id]);
    expect(await cli("doctor")).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/FAIL +The engine has lost 3 /),
    });
    await expect.poll(warnings).toEqual([expect.stringContaining("has lost loops")]);

    const completed = await server.tryCreate({}, keyed("crashed"));
    expect([completed.status, completed.headers.get("idempotent-replayed")]).toEqual([200, "true"]);
  });
});

test.skipIf(!hasPostgres)("a release's entry is not begun again, and RETENTION ends the warning", async () => {
  const { engine, server, warnings } = await setUp("Postgres");
  const loop = await server.create({ participant_timeout: 2000 }, keyed("old"));
  await engine.forget(loop.loop_id);
  const database = postgresDriver(server.settings.DATABASE_URL);
  onTestFinished(database.close);
  await database.write(["DELETE FROM loopgate_people WHERE role = 'start'", []]);
  expect(await server.tryCreate({ participant_timeout: 2000 }, keyed("old"))).toMatchObject(REFUSED);
  await expect.poll(warnings).toHaveLength(1);

  await server.restart({ RETENTION: "1s" });
  await whenReady(server);
  await expect.poll(warnings).toBeUndefined();
});

test("doctor names a Resonate Server that wants a dot after the origin of an id", async () => {
  const engine = await testEngine();
  engine.refuse(({ data: { id, tags } }) => {
    const origin = tags?.["resonate:origin"];
    return origin && id !== origin && !id.startsWith(`${origin}.`) ? 400 : undefined;
  });
  expect(await runCli(["doctor"], { env: { RESONATE_URL: engine.url } })).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/FAIL +This Resonate Server refuses the ids.*v0\.9\.8/),
  });
});

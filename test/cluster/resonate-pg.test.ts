import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { ROOT, runCli } from "../support/process.ts";
import { readiness, serveAlone, whenReady } from "../support/setup.ts";

const { TEST_RESONATE_URL = "", TEST_RESONATE_SQL } = process.env;
const docs = readFileSync(join(ROOT, "docs/running.md"), "utf8");
const [, DOCS_SQL = ""] = /```sql\n(CREATE ROLE loopgate .*?)```/s.exec(docs) ?? [];

async function connect(url) {
  const client = new pg.Client(url);
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

/** A database of its own with resonate-pg in it, and a server whose role has only what `sql` gives it. */
async function install(sql) {
  const name = `test_${randomBytes(8).toString("hex")}`;
  const admin = await connect(TEST_RESONATE_URL);
  await admin.query(`CREATE DATABASE ${name}`);
  onTestFinished(async () => {
    await admin.query(`DROP DATABASE ${name} WITH (FORCE)`);
    await admin.query(`DROP ROLE IF EXISTS ${name}`);
  });
  const url = Object.assign(new URL(TEST_RESONATE_URL), { pathname: name });
  const owner = await connect(url.href);
  await owner.query(readFileSync(TEST_RESONATE_SQL, "utf8"));
  await owner.query(sql.replaceAll("loopgate", name));
  const { href } = Object.assign(url, { username: name, password: "a-long-password" });
  const env = { RESONATE_URL: href, DATABASE_URL: href };
  const server = await whenReady(await serveAlone({ env, timings: { readyTimeouts: 3000 } }));
  const doctor = () => runCli(["doctor"], { env: server.settings });
  return { owner, server, doctor };
}

describe.skipIf(!TEST_RESONATE_URL.startsWith("postgres") || !TEST_RESONATE_SQL)("on resonate-pg", () => {
  test("the docs' SQL fires deadlines, and a loop that gc took is not begun again", async () => {
    const { owner, server, doctor } = await install(DOCS_SQL);
    const create = [{ participant_timeout: 1000 }, { headers: { "idempotency-key": "once" } }];
    const loop = await server.create(...create);
    await server.result(loop);
    expect(await doctor()).toMatchObject({ code: 0, stdout: expect.stringContaining("The engine fires deadlines") });

    await owner.query("SELECT resonate.gc($1)", [Date.now() + 1000]);
    expect(await server.tryCreate(...create)).toMatchObject({ status: 409 });
    expect((await doctor()).stdout).toMatch(/FAIL +The engine has lost 1 /);
    expect(await readiness(server)).toBe(200);
  });

  test("deadlines that nobody fires are noticed, until another role fires them", async () => {
    const { owner, server, doctor } = await install(DOCS_SQL.replace(/^ALTER FUNCTION.*$/m, ""));
    expect(await doctor()).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/FAIL +The engine fired no deadline/),
    });
    await expect.poll(() => readiness(server)).toBe(503);

    const cron = setInterval(() => owner.query("SELECT resonate.process_timeouts()"), 300);
    onTestFinished(() => clearInterval(cron));
    await whenReady(server);
    expect(await doctor()).toMatchObject({ code: 0, stdout: expect.stringContaining("The engine fires deadlines") });
  });
});

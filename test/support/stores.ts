import { randomBytes } from "node:crypto";
import pg from "pg";

const { TEST_DATABASE_URL, TEST_RESONATE_URL } = process.env;

export const hasPostgres = Boolean(TEST_DATABASE_URL);
export const hasRemoteEngine = Boolean(TEST_RESONATE_URL);

const uniqueName = () => `test_${randomBytes(8).toString("hex")}`;

/** An empty schema of its own in the Postgres at TEST_DATABASE_URL. */
export async function freshDatabase() {
  const schema = uniqueName();
  const run = async (sql) => {
    const client = new pg.Client(TEST_DATABASE_URL);
    await client.connect();
    await client.query(sql).finally(() => client.end());
  };
  await run(`CREATE SCHEMA ${schema}`);
  const url = new URL(TEST_DATABASE_URL);
  url.searchParams.set("options", `-c search_path=${schema}`);
  return { url: url.href, drop: () => run(`DROP SCHEMA ${schema} CASCADE`) };
}

/** The settings that put one test's servers on the engine at TEST_RESONATE_URL, apart from every other test's. */
export async function remoteStores(engineUrl = TEST_RESONATE_URL) {
  const { url, drop } = await freshDatabase();
  const WEBHOOK_SECRET = `whsec_${randomBytes(24).toString("base64")}`;
  return { env: { RESONATE_URL: engineUrl, RESONATE_GROUP: uniqueName(), DATABASE_URL: url, WEBHOOK_SECRET }, drop };
}

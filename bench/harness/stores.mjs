import { generateKeyPairSync, randomBytes } from "node:crypto";
import pg from "pg";

/** A catalog serves one group on one engine, so each call gives a group and a schema of its own. */
export async function remoteSettings({ engineUrl, databaseUrl }) {
  const name = `bench_${randomBytes(8).toString("hex")}`;
  return {
    RESONATE_URL: engineUrl,
    RESONATE_GROUP: name,
    DATABASE_URL: await newSchema(databaseUrl, name),
    RECEIPT_KEY: generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" }),
  };
}

async function newSchema(databaseUrl, name) {
  const pool = new pg.Pool({ connectionString: databaseUrl });
  await pool.query(`CREATE SCHEMA ${name}`).finally(() => pool.end());
  const url = new URL(databaseUrl);
  url.searchParams.set("options", `-c search_path=${name}`);
  return url.href;
}

import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { SetupError } from "../config/environment.js";
import { type Driver, migrations, type Statement } from "./driver.js";

const STEPS = migrations({ id: 'TEXT COLLATE "C"', clustered: "" });

/** Connects on first use and again after every failure, so Postgres may be down at any time. */
export function postgresDriver(url: string, { migrates = true } = {}): Driver {
  const settings = { connectionString: url, connectionTimeoutMillis: 5000, query_timeout: 10_000, keepAlive: true };
  const pool = new pg.Pool({ ...settings, max: 8 });
  // A broken connection emits an error, which would end the process. The query that needed it fails by itself.
  const ignore = () => {};
  pool.on("error", ignore).on("connect", (client) => client.on("error", ignore));

  async function transaction(work: (client: pg.PoolClient) => Promise<void>): Promise<void> {
    const client = await pool.connect();
    let failed = true;
    try {
      // A machine that is cut off here would keep its row locks until TCP gave up on it, which takes hours.
      await client.query("BEGIN; SET LOCAL idle_in_transaction_session_timeout = '5s'");
      await work(client);
      await client.query("COMMIT");
      failed = false;
    } finally {
      client.release(failed);
    }
  }

  const migrated = untilSuccess(async () => (migrates ? transaction(migrate) : undefined));

  // One connection holds all of this process's advisory locks, and Postgres frees them the moment it is gone.
  let session: Promise<pg.Client> | undefined;
  let lastLockQuery: Promise<unknown> = Promise.resolve();
  async function connectSession(): Promise<pg.Client> {
    const client = new pg.Client(settings);
    const drop = () => {
      if (session === connecting) session = undefined;
    };
    const connecting = client
      .on("error", drop)
      .on("end", drop)
      .connect()
      .then(async () => {
        // Frees the locks of a machine that has frozen or been cut off.
        await client.query("SET idle_session_timeout = '60s'");
        return client;
      });
    session = connecting;
    connecting.catch(drop);
    return connecting;
  }
  function lockQuery(client: pg.Client, name: string, key: string): Promise<boolean> {
    const query = lastLockQuery.then(() => client.query(`SELECT ${name}(hashtextextended($1, 1)) AS done`, [key]));
    // After a failure nobody knows what the session holds, so it is closed.
    lastLockQuery = query.catch(() => client.end().catch(ignore));
    return query.then(({ rows }) => rows[0].done);
  }

  return {
    async read<Row>(...statement: Statement) {
      await migrated();
      return (await pool.query(numbered(statement))).rows as Row[];
    },
    async write(...statements) {
      await migrated();
      const [only, second] = statements;
      if (only && !second) return void (await pool.query(numbered(only)));
      await transaction(async (client) => {
        for (const statement of statements) await client.query(numbered(statement));
      });
    },
    async lock(key) {
      for (;;) {
        const client = await (session ?? connectSession());
        if (await lockQuery(client, "pg_try_advisory_lock", key)) {
          return () => lockQuery(client, "pg_advisory_unlock", key).then(ignore, ignore);
        }
        await sleep(50);
      }
    },
    async close() {
      await Promise.allSettled([pool.end(), session?.then((client) => client.end())]);
    },
  };
}

async function migrate(client: pg.PoolClient): Promise<void> {
  // Processes that start together take turns here, and the later ones find nothing left to do.
  await client.query("SELECT pg_advisory_xact_lock(hashtextextended('loopgate migrations', 1))");
  await client.query("CREATE TABLE IF NOT EXISTS loopgate_migrations (version INTEGER PRIMARY KEY)");
  const applied = (await client.query("SELECT version FROM loopgate_migrations")).rows.length;
  if (applied > STEPS.length) {
    throw new SetupError("The database at DATABASE_URL was written by a newer Loopgate: upgrade this one.");
  }
  for (const [index, step] of STEPS.entries()) {
    if (index < applied) continue;
    await client.query(step);
    await client.query("INSERT INTO loopgate_migrations VALUES ($1)", [index + 1]);
  }
}

function numbered([sql, values]: Statement) {
  let count = 0;
  return { text: sql.replaceAll("?", () => `$${++count}`), values };
}

function untilSuccess(work: () => Promise<void>): () => Promise<void> {
  let attempt: Promise<void> | undefined;
  return () => {
    attempt ??= work().catch((error: unknown) => {
      attempt = undefined;
      throw error;
    });
    return attempt;
  };
}

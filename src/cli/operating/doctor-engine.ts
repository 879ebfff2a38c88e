import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { SqlCatalog } from "../../catalog/catalog.js";
import type { Driver, Param } from "../../catalog/driver.js";
import { postgresDriver } from "../../catalog/postgres.js";
import { SECOND } from "../../common/duration.js";
import { messageOf } from "../../common/errors.js";
import { FILES } from "../../config/data-dir.js";
import type { ServerConfig } from "../../config/server.js";
import type { RunningEngine } from "../../engine/engine.js";
import { connectToRead, errorCode } from "../../sqlite/connection.js";
import { Statement } from "../../sqlite/statement.js";
import { childTags } from "../../workflow/begin.js";
import { type Holdings, holdingsOf, lostAmong } from "../../workflow/losses.js";
import type { Finding } from "./finding.js";
import { causeOf } from "./store-copy.js";

const SEARCH_FOR = 20 * SECOND;
/** resonate-pg asks pg_cron to come round every 5 s. */
const WAIT_FOR_TIMEOUT = 15 * SECOND;
const NO_SUCH_TABLE = "42P01";

/** What a remote engine that answers can still get wrong. */
export async function checkRemoteEngine(config: ServerConfig, engine: RunningEngine): Promise<Finding[]> {
  const own = config.engine.kind === "server" ? checkIds(config, engine) : checkDeadlines(engine);
  return (await Promise.all([own, checkLosses(config, engine)])).flat();
}

/** Leaves one promise, which has timed out already, and is the same at every run. */
async function checkIds({ group }: ServerConfig, { resonate }: RunningEngine): Promise<Finding[]> {
  const root = `${group}-doctor`;
  try {
    await resonate.promises.create(`${root}:0`, 1, { tags: childTags(root) });
    return [["ok", "The engine takes Loopgate's ids."]];
  } catch (error) {
    // The SDK keeps nothing of a refusal but its HTTP status, in the message.
    const isRefused = /\bHTTP 400\b/.test(messageOf(error));
    const text = isRefused
      ? "This Resonate Server refuses the ids that Loopgate's SDK makes, so no loop can run on it. Use v0.9.8."
      : `The engine at RESONATE_URL cannot be written to (${causeOf(error)}). Check RESONATE_TOKEN and the engine's log.`;
    return [["FAIL", text]];
  }
}

async function checkDeadlines(engine: RunningEngine): Promise<Finding[]> {
  for (const end = performance.now() + WAIT_FOR_TIMEOUT; performance.now() < end; await sleep(50)) {
    if (engine.timeoutSilence() === 0) return [["ok", "The engine fires deadlines."]];
  }
  return [
    [
      "FAIL",
      `The engine fired no deadline in ${WAIT_FOR_TIMEOUT / SECOND} s, so loops do not time out. As the owner of resonate-pg's schema, run: ALTER FUNCTION resonate.process_timeouts() SECURITY DEFINER; GRANT EXECUTE ON FUNCTION resonate.process_timeouts() TO resonate_worker;`,
    ],
  ];
}

/** Without `engine`, looks in the embedded one. */
export async function checkLosses({ databaseUrl, dataDir }: ServerConfig, engine?: RunningEngine): Promise<Finding[]> {
  const file = join(dataDir, FILES.store);
  if (!databaseUrl && !existsSync(file)) return [];
  try {
    const driver = databaseUrl ? postgresDriver(databaseUrl, { migrates: false }) : readerOf(file);
    return await search(engine ? holdingsOf(engine) : holdingsIn(driver), new SqlCatalog(driver));
  } catch (error) {
    if (errorCode(error) === NO_SUCH_TABLE) return [];
    return [["warn", `The catalog's loops could not be looked for in the engine (${causeOf(error)}).`]];
  }
}

async function search(engine: Holdings, catalog: SqlCatalog): Promise<Finding[]> {
  const end = performance.now() + SEARCH_FOR;
  const lost: string[] = [];
  let count = 0;
  let after: string | undefined = "";
  while (after !== undefined && performance.now() < end) {
    const ids = await catalog.oldestFirst({ after, limit: 32 });
    lost.push(...(await lostAmong(engine, catalog, ids)));
    count += ids.length;
    after = ids.at(-1);
    // SQLite answers at once, which would keep the other checks from their replies.
    await new Promise(setImmediate);
  }
  const looked = after === undefined ? `the catalog's ${count} loops` : `the catalog's oldest ${count} loops`;
  if (lost.length > 0) {
    return [
      [
        "FAIL",
        `The engine has lost ${lost.length} of ${looked}, such as ${lost[0]}. Restore its database. If you prune it on purpose, set RETENTION to less than the age at which you prune.`,
      ],
    ];
  }
  if (after !== undefined) return [["note", `The engine has ${looked}. \`loopgate export\` checks them all.`]];
  return [["ok", "The engine has lost no loop."]];
}

const holdingsIn = (driver: Driver): Holdings => ({
  sharesCommits: true,
  stateOf: async (id) =>
    (await driver.read<{ state: string }>("SELECT state FROM promises WHERE id = ?", [id]))[0]?.state,
});

/** The store as it is, beside the server that may have it open. */
function readerOf(file: string): Driver {
  const connection = connectToRead(file);
  const statements = new Map<string, Statement<unknown>>();
  const refuse = () => Promise.reject(new Error("the store is open only for reading"));
  return {
    async read<Row>(sql: string, params: Param[]) {
      const statement = statements.get(sql) ?? new Statement<unknown>(connection, sql);
      statements.set(sql, statement);
      return statement.all(...params) as Row[];
    },
    write: refuse,
    lock: refuse,
    close: async () => void connection.close(),
  };
}

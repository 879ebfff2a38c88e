import { join } from "node:path";
import type { Logger } from "pino";
import { SqlCatalog } from "../catalog/catalog.js";
import { sqliteDriver } from "../catalog/sqlite.js";
import { messageOf } from "../common/errors.js";
import { FILES, makePrivateDirectory } from "../config/data-dir.js";
import { SetupError } from "../config/environment.js";
import type { ServerConfig } from "../config/server.js";
import { openEngine, type RunningEngine } from "../engine/engine.js";
import { type Database, openDatabase } from "../sqlite/database.js";
import { lockDirectory } from "../sqlite/lock.js";

export interface Stores {
  engine: RunningEngine;
  catalog: SqlCatalog;
  /** The embedded file, unless everything is kept elsewhere. */
  db?: Database;
  close(): Promise<void>;
}

export async function openStores(config: ServerConfig, works: boolean, log: Logger): Promise<Stores> {
  const { engine: source, databaseUrl, group } = config;
  if (databaseUrl && source.kind !== "embedded") {
    const { postgresDriver } = await import("../catalog/postgres.js");
    const catalog = new SqlCatalog(postgresDriver(databaseUrl));
    const engine = openEngine({ source, group, works, log });
    return { engine, catalog, close: () => engine.stop().then(() => catalog.close()) };
  }

  try {
    makePrivateDirectory(config.dataDir);
    const unlock = lockDirectory(config.dataDir);
    const db = openDatabase(join(config.dataDir, FILES.store));
    const catalog = new SqlCatalog(sqliteDriver(db));
    const engine = openEngine({ source: source.kind === "embedded" ? { ...source, db } : source, group, works, log });
    const close = async () => {
      await engine.stop();
      db.close();
      unlock();
    };
    return { engine, catalog, db, close };
  } catch (error) {
    // Errors without a code are our own, and already sentences.
    const { code } = error as NodeJS.ErrnoException;
    throw new SetupError(
      code
        ? `DATA_DIR (${config.dataDir}) cannot be used (${code}): choose a writable directory with free space, or restore a backup.`
        : messageOf(error),
    );
  }
}

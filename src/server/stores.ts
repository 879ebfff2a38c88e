import { join } from "node:path";
import type { Logger } from "pino";
import { SqlCatalog } from "../catalog/catalog.js";
import { sqliteDriver } from "../catalog/sqlite.js";
import { messageOf } from "../common/errors.js";
import { FILES, makePrivateDirectory, SECRET_FILES, storeRefusal } from "../config/data-dir.js";
import { SetupError } from "../config/environment.js";
import type { ServerConfig } from "../config/server.js";
import { openEngine, type RunningEngine } from "../engine/engine.js";
import { StoreFault } from "../sqlite/check.js";
import type { Database } from "../sqlite/database.js";
import { openStore } from "../sqlite/store.js";
import { refuseIfMoved, SharedCatalog } from "./moved.js";

export interface Stores {
  engine: RunningEngine;
  catalog: SqlCatalog;
  /** The embedded file, unless everything is kept elsewhere. */
  db?: Database;
  close(): Promise<void>;
}

/** What to tell the operator about a store that fails while open. It names no path, since /readyz is public. */
export const faultWhileOpen = ({ message }: StoreFault) =>
  `${message}, so nothing is read or recorded. Stop the server, run \`loopgate doctor\`, and if the store is missing or damaged, run \`loopgate restore\` with a backup's directory`;

export async function openStores(config: ServerConfig, works: boolean, log: Logger): Promise<Stores> {
  const { engine: source, databaseUrl, group } = config;
  if (databaseUrl && source.kind !== "embedded") {
    const { postgresDriver } = await import("../catalog/postgres.js");
    const catalog = new SharedCatalog(postgresDriver(databaseUrl));
    const engine = openEngine({ source, group, works, log });
    return { engine, catalog, close: () => engine.stop().then(() => catalog.close()) };
  }

  try {
    refuseIfMoved(config.dataDir);
    makePrivateDirectory(config.dataDir);
    const store = openStore(join(config.dataDir, FILES.store), {
      companions: SECRET_FILES,
      onFault: (fault) => log.error(faultWhileOpen(fault)),
    });
    const { db } = store;
    const catalog = new SqlCatalog(sqliteDriver(db));
    const engine = openEngine({ source: source.kind === "embedded" ? { ...source, db } : source, group, works, log });
    const close = async () => {
      await engine.stop();
      store.close();
    };
    return { engine, catalog, db, close };
  } catch (error) {
    if (error instanceof StoreFault) throw new SetupError(storeRefusal(config.dataDir, error.message));
    // Errors without a code are our own, and already sentences.
    const { code } = error as NodeJS.ErrnoException;
    throw new SetupError(
      code
        ? `DATA_DIR (${config.dataDir}) cannot be used (${code}): choose a writable directory with free space, or restore a backup.`
        : messageOf(error),
    );
  }
}

import { existsSync, renameSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { checkStore, type StoreFault, sideFiles } from "./check.js";
import { createDatabase, type Database, openDatabase } from "./database.js";
import { lockDirectory, lockFile } from "./lock.js";

/** An idle process must notice a loss too: it can save a removed log only while it lives. */
const LOOK_EVERY_MS = 1000;

export interface OpenStore {
  db: Database;
  close(): void;
}

interface StoreOptions {
  companions?: readonly string[];
  /** Called once, if the store is lost or found damaged while open. */
  onFault?(fault: StoreFault): void;
}

/** Claims the file's directory, and opens the store in it. Makes a new one only where nothing shows that there was one. */
export function openStore(file: string, { companions, onFault }: StoreOptions = {}): OpenStore {
  const unlock = lockDirectory(dirname(file));
  try {
    checkStore(file, { companions });
    if (!existsSync(file)) create(file);
    const db = openDatabase(file, { alsoWatch: [lockFile(dirname(file))], onFault });
    const timer = setInterval(() => db.check(), LOOK_EVERY_MS).unref();
    const close = () => {
      clearInterval(timer);
      db.close();
      unlock();
    };
    return { db, close };
  } catch (error) {
    unlock();
    throw error;
  }
}

/** Made under another name, so that a first start that fails leaves nothing that looks like an emptied store. */
function create(file: string): void {
  const draft = `${file}.new`;
  for (const path of [draft, ...sideFiles(draft)]) rmSync(path, { force: true });
  createDatabase(draft);
  renameSync(draft, file);
}

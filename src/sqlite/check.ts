import { closeSync, openSync, readdirSync, readSync, statSync } from "node:fs";
import { endianness } from "node:os";
import { basename, dirname } from "node:path";
import { type Connection, connectToRead, errorCode } from "./connection.js";
import { Statement } from "./statement.js";

/** A store that is missing, emptied or damaged. The message is the cause alone, since each caller has its own remedy. */
export class StoreFault extends Error {}

/** The ending of whatever a backup or a restore has not finished writing. */
export const PARTIAL = ".partial";

/** SQLite's log of recent commits, the log's index, and the journal that a database has before it has a log. */
export const sideFiles = (file: string) => [`${file}-wal`, `${file}-shm`, `${file}-journal`];

export const isCorruption = (error: unknown) => /^SQLITE_(CORRUPT|NOTADB)/.test(String(errorCode(error)));

interface CheckOptions {
  /** Names of files that are only ever written beside a store with something in it. */
  companions?: readonly string[];
  /** Also compares indexes with their tables and reads every value, which takes several times as long. */
  thorough?: boolean;
}

/**
 * Whether a store has been begun at `file`. Throws a StoreFault if one was and cannot be trusted, and changes neither
 * the database nor its log. Not for a file that this process has open: closing a descriptor would drop its locks.
 */
export function checkStore(file: string, { companions = [], thorough = false }: CheckOptions = {}): boolean {
  const name = basename(file);
  const size = sizeOf(file);
  const beside = sizeOf(dirname(file)) === undefined ? [] : readdirSync(dirname(file));
  const companion = beside.find((other) => companions.includes(other));
  if (size === undefined) {
    const trace = companion ?? beside.find((other) => sideFiles(name).includes(other) || other.endsWith(PARTIAL));
    if (trace) throw new StoreFault(`${name} is missing, although ${trace} is there`);
    return false;
  }
  // SQLite would take an empty file for a new database, and delete its log.
  if (size === 0) throw new StoreFault(`${name} is empty`);
  checkHeaders(file);

  const connection = connectToRead(file);
  try {
    if (!isIntact(connection, thorough) || (thorough && hasZeroedValue(connection))) throw damaged(file);
    if (!rows(connection, "SELECT 1 FROM sqlite_schema WHERE name = 'schema_versions'").length) {
      throw new StoreFault(`${name} holds none of Loopgate's tables`);
    }
    const isBegun = rows(connection, "SELECT 1 FROM schema_versions").length > 0;
    if (!isBegun && companion) throw new StoreFault(`${name} has been emptied`);
    return isBegun;
  } catch (error) {
    throw isCorruption(error) ? damaged(file) : error;
  } finally {
    connection.close();
  }
}

export const damaged = (file: string) => new StoreFault(`${basename(file)} is damaged`);

export function isIntact(connection: Connection, thorough: boolean): boolean {
  const check = thorough ? "integrity_check" : "quick_check";
  return rows(connection, `PRAGMA ${check}(1)`)[0]?.[check] === "ok";
}

/** What SQLite itself would accept in silence. The offsets are from sqlite.org/fileformat2.html and walformat.html. */
function checkHeaders(file: string): void {
  const name = basename(file);
  const header = firstBytes(file, 100);
  if (header.toString("latin1", 0, 16) !== "SQLite format 3\0") throw new StoreFault(`${name} is not a database`);

  const hasLog = Boolean(sizeOf(`${file}-wal`));
  // A backup is not in WAL mode, so a log beside one is another database's, and would be replayed into it.
  if (hasLog && header[18] !== 2) {
    throw new StoreFault(`${name}-wal belongs to another database, as when a backup is copied over a store`);
  }
  if (hasLog || !sizeOf(`${file}-shm`)) return;
  const index = firstBytes(`${file}-shm`, 100);
  const numberAt = (offset: number) => index[`readUInt32${endianness()}`](offset);
  const [logged, copiedToDatabase] = [numberAt(16), numberAt(96)];
  if (logged > copiedToDatabase)
    throw new StoreFault(`${name}-wal, which held the latest changes, is missing or empty`);
}

/** SQLite keeps no checksums, so its own check passes a zeroed page that holds only the end of a long value. */
function hasZeroedValue(connection: Connection): boolean {
  const quoted = (name: unknown) => `"${String(name).replaceAll('"', '""')}"`;
  return rows(connection, "SELECT name FROM sqlite_schema WHERE type = 'table'").some(({ name: table }) => {
    const tests = rows(connection, `PRAGMA table_info(${quoted(table)})`).map(
      ({ name }) => `instr(CAST(${quoted(name)} AS BLOB), zeroblob(256))`,
    );
    return rows(connection, `SELECT 1 FROM ${quoted(table)} WHERE ${tests.join(" OR ")} LIMIT 1`).length > 0;
  });
}

const rows = (connection: Connection, sql: string) => new Statement<Record<string, unknown>>(connection, sql).all();

const sizeOf = (path: string) => statSync(path, { throwIfNoEntry: false })?.size;

function firstBytes(file: string, count: number): Buffer {
  const bytes = Buffer.alloc(count);
  const descriptor = openSync(file, "r");
  try {
    readSync(descriptor, bytes, 0, count, 0);
    return bytes;
  } finally {
    closeSync(descriptor);
  }
}

import { join } from "node:path";
import { type Connection, connect, errorCode } from "./connection.js";

/** A connection that nothing refers to would be collected, and its lock would go with it. */
const held = new Set<Connection>();

export class DirectoryInUse extends Error {}

export const lockFile = (dir: string) => join(dir, "lock");

/**
 * Claims a directory for this process and returns the function that lets it go.
 * The operating system holds the lock, so it ends with the process however that dies.
 */
export function lockDirectory(dir: string): () => void {
  const connection = connect(lockFile(dir), 0);
  try {
    connection.exec("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE");
  } catch (error) {
    connection.close();
    if (errorCode(error) !== "SQLITE_BUSY") throw error;
    throw new DirectoryInUse(
      `Another Loopgate server is using ${dir}, so stop it or set DATA_DIR to a different directory.`,
    );
  }
  held.add(connection);
  return () => {
    if (held.delete(connection)) connection.close();
  };
}

import { closeSync, openSync } from "node:fs";
import { pathToFileURL } from "node:url";
import Libsql from "libsql";

export type Connection = Libsql.Database;

/** Opens a SQLite file, creating it for the owner only. SQLite gives its side files the same mode. */
export function connect(file: string, busyTimeoutMs: number): Connection {
  try {
    createPrivateFile(file);
  } catch (error) {
    if (errorCode(error) !== "EEXIST") throw error;
  }
  const connection = new Libsql(file);
  connection.exec(`PRAGMA busy_timeout = ${busyTimeoutMs}`);
  return connection;
}

/** A connection that could write would fold the log into the database as it closed, even the wrong log. */
export function connectToRead(file: string): Connection {
  const connection = new Libsql(`${pathToFileURL(file).href}?mode=ro`);
  connection.exec("PRAGMA busy_timeout = 10000");
  return connection;
}

/** Fails on an existing file without opening it: closing any descriptor would drop this process's locks on it. */
export function createPrivateFile(file: string): void {
  closeSync(openSync(file, "wx", 0o600));
}

export function errorCode(error: unknown): unknown {
  return error instanceof Error && "code" in error ? error.code : undefined;
}

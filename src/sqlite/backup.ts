import { randomUUID } from "node:crypto";
import { closeSync, existsSync, fsyncSync, openSync, renameSync, rmSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { PARTIAL, sideFiles } from "./check.js";
import { connectToRead, createPrivateFile } from "./connection.js";

/** Copies a database as it was at one instant. Another process may keep writing to it meanwhile. */
export function backupDatabase(file: string, destinationFile: string): void {
  if (!existsSync(file)) throw new Error(`There is no database at ${file}, so check DATA_DIR.`);
  if (existsSync(destinationFile)) throw new Error(`${destinationFile} already exists, so choose another name.`);

  // The copy gets its name only when it is whole, so an interrupted backup cannot pass for a good one.
  const partial = resolve(`${destinationFile}.${randomUUID()}${PARTIAL}`);
  const source = connectToRead(file);
  try {
    createPrivateFile(partial);
    source.exec(`VACUUM INTO '${partial.replaceAll("'", "''")}'`);
    syncToDisk(partial, "r+");
    renameSync(partial, destinationFile);
    syncDirectory(dirname(partial));
  } finally {
    source.close();
    for (const path of [partial, ...sideFiles(partial)]) rmSync(path, { force: true });
  }
}

export function syncDirectory(dir: string): void {
  // Windows cannot sync a directory.
  if (process.platform !== "win32") syncToDisk(dir, "r");
}

function syncToDisk(path: string, flags: string): void {
  const descriptor = openSync(path, flags);
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

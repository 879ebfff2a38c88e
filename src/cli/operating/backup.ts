import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, renameSync, rmSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { FILES, makePrivateDirectory } from "../../config/data-dir.js";
import { SetupError } from "../../config/environment.js";
import { syncDirectory } from "../../sqlite/backup.js";
import { PARTIAL } from "../../sqlite/check.js";
import { assertWhole, causeOf, copyStore, embeddedDataDir, timestamp } from "./store-copy.js";

/** The copy is itself a data directory. It gets its name only when it is whole. */
export function backup(destination = `loopgate-backup-${timestamp()}`): void {
  const source = embeddedDataDir();
  const target = resolve(destination);
  assertWhole(source, "Nothing was backed up: check that DATA_DIR is the server's, and run `loopgate doctor`.");
  const exists = existsSync(target);
  if (exists && readdirSync(target).length > 0) throw new SetupError(`${target} is not empty: name a new directory.`);

  // A directory that exists may be a mounted volume, which cannot be renamed over.
  const draft = exists ? target : `${target}.${randomBytes(4).toString("hex")}${PARTIAL}`;
  try {
    makePrivateDirectory(draft);
    copyStore(source, draft);
    if (!exists) renameSync(draft, target);
  } catch (error) {
    const written = exists ? Object.values(FILES).map((file) => join(target, file)) : [draft];
    for (const path of written.filter(existsSync)) rmSync(path, { recursive: true });
    throw new SetupError(
      `No backup was made at ${target} (${causeOf(error)}): name a writable directory with free space.`,
    );
  }
  if (!exists) syncDirectory(dirname(target));
  console.log(
    `Backed up to ${target}. To restore it, stop the server and run \`loopgate restore\` with that directory.`,
  );
}

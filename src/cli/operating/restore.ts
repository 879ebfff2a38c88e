import { existsSync, mkdtempSync, readdirSync, realpathSync, renameSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { FILES, makePrivateDirectory, SECRET_FILES } from "../../config/data-dir.js";
import { SetupError } from "../../config/environment.js";
import { refuseIfMoved } from "../../server/moved.js";
import { syncDirectory } from "../../sqlite/backup.js";
import { PARTIAL, sideFiles } from "../../sqlite/check.js";
import { DirectoryInUse, lockDirectory } from "../../sqlite/lock.js";
import { assertWhole, causeOf, copyStore, embeddedDataDir, timestamp } from "./store-copy.js";

/** Puts a backup in DATA_DIR. Whatever it replaces is moved to a folder inside, since DATA_DIR may be a mounted volume. */
export function restore(directory: string): void {
  const dataDir = embeddedDataDir();
  const source = resolve(directory);
  if (existsSync(source) && existsSync(dataDir) && realpathSync(source) === realpathSync(dataDir)) {
    throw new SetupError(`${source} is DATA_DIR itself: name the directory of a backup.`);
  }
  assertWhole(source, "Nothing was restored: name the directory of a whole backup.");

  refuseIfMoved(dataDir);

  const draft = join(dataDir, `restore${PARTIAL}`);
  const unlock = prepare(source, dataDir, draft);
  try {
    const secrets = SECRET_FILES.filter((file) => existsSync(join(draft, file)));
    // The old database leaves first and the new one comes last. No server starts on what lies between.
    const replaced = [FILES.store, ...sideFiles(FILES.store), ...secrets].filter((file) =>
      existsSync(join(dataDir, file)),
    );
    const aside = replaced.length > 0 && mkdtempSync(join(dataDir, `replaced-${timestamp()}-`));
    if (aside) move(replaced, dataDir, aside);
    move([...secrets, FILES.store], draft, dataDir);
    rmSync(draft, { recursive: true });

    console.log(`Restored ${[FILES.store, ...secrets].join(", ")} from ${source} to ${dataDir}.`);
    if (aside) console.log(`What was there before is in ${aside}.`);
    console.log("Start the server. Loops that have ended since the backup are pending again: see `loopgate list`.");
  } finally {
    unlock();
  }
}

/** Claims DATA_DIR and copies the backup into `draft`, so that a full disk shows before anything has moved. */
function prepare(source: string, dataDir: string, draft: string): () => void {
  let unlock: (() => void) | undefined;
  const wasInterrupted = existsSync(draft);
  try {
    makePrivateDirectory(dataDir);
    unlock = lockDirectory(dataDir);
    makePrivateDirectory(draft);
    for (const file of readdirSync(draft)) rmSync(join(draft, file));
    copyStore(source, draft);
    return unlock;
  } catch (error) {
    // The draft of an interrupted restore stays, since it keeps a server from starting on half a store.
    if (unlock && !wasInterrupted) rmSync(draft, { recursive: true, force: true });
    unlock?.();
    throw new SetupError(
      error instanceof DirectoryInUse
        ? `A Loopgate server is running on ${dataDir}. Nothing was restored: stop it first.`
        : `The backup cannot be copied to ${dataDir} (${causeOf(error)}). Nothing was restored: check the permissions and the free space.`,
    );
  }
}

function move(files: string[], from: string, to: string): void {
  for (const file of files) renameSync(join(from, file), join(to, file));
  syncDirectory(to);
  syncDirectory(from);
}

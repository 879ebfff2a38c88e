import { existsSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { SqlCatalog } from "../catalog/catalog.js";
import { readSecret, writeSecret } from "../config/data-dir.js";
import { SetupError } from "../config/environment.js";
import { syncDirectory } from "../sqlite/backup.js";
import { lockFile } from "../sqlite/lock.js";

// The marks that `loopgate move` leaves on both of its ends, so that no loop can be decided in two places.

/** The catalog's settings that hold a move's id: the first from before it copies, the second once all is checked. */
export const MOVE = { begun: "move", finished: "moved" } as const;

export interface MoveMark {
  id: string;
  /** The identity of the catalog that the loops go to. */
  catalog: string;
}

const MARK = "moved";

/** Older releases do not know the mark. But SQLite cannot open their lock while a folder has the name of its log. */
const lockBlocker = (dataDir: string) => `${lockFile(dataDir)}-wal`;

export const goingBack = (dataDir: string) =>
  `To go back, stop every server of the new installation for good and delete ${join(dataDir, MARK)}. Whatever was answered or created there is then lost.`;

export function markMoved(dataDir: string, { id, catalog }: MoveMark): void {
  const about = `\`loopgate move\` has claimed this store, so no server starts on it.\n${goingBack(dataDir)}`;
  writeSecret(dataDir, MARK, `${about}\n\nmove ${id}\ncatalog ${catalog}`);
  syncDirectory(dataDir);
  mkdirSync(lockBlocker(dataDir), { recursive: true });
  syncDirectory(dataDir);
}

/** The move that has claimed this directory. If the operator has deleted its mark, frees the lock as well. */
export function moveOutOf(dataDir: string): MoveMark | undefined {
  if (!existsSync(join(dataDir, MARK))) {
    if (existsSync(lockBlocker(dataDir))) rmSync(lockBlocker(dataDir), { recursive: true });
    return undefined;
  }
  const [, id = "", catalog = ""] = /^move (\S+)\s+catalog (\S+)/m.exec(readSecret(dataDir, MARK) ?? "") ?? [];
  return { id, catalog };
}

export function refuseIfMoved(dataDir: string): void {
  if (!moveOutOf(dataDir)) return;
  throw new SetupError(
    `The store in DATA_DIR (${dataDir}) was given to \`loopgate move\`, so serving it would let its loops be decided twice. Set RESONATE_URL and DATABASE_URL as they were for the move, and run it again if it did not finish. ${goingBack(dataDir)}`,
  );
}

/** A server is ready only once its catalog has said who it is, and this one does not say while it is half filled. */
export class SharedCatalog extends SqlCatalog {
  override async identity(): Promise<string> {
    if ((await this.setting(MOVE.begun)) && !(await this.setting(MOVE.finished))) {
      throw new SetupError(
        "A move into the database at DATABASE_URL has not finished: let `loopgate move` end, or run it again, and then start the server.",
      );
    }
    return super.identity();
  }
}

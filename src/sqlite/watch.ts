import { type Stats, statSync } from "node:fs";
import { basename } from "node:path";
import { damaged, isIntact, StoreFault } from "./check.js";
import type { Connection } from "./connection.js";
import { Statement } from "./statement.js";

const overwritten = (path: string) => new StoreFault(`${basename(path)} was overwritten while in use`);

/**
 * Notices when an open database's files are removed, replaced or overwritten. SQLite does not: it goes on committing to
 * files that no longer have a name, and that will be gone at the next start.
 */
export class FileWatch {
  readonly #connection: Connection;
  readonly #file: string;
  readonly #seen: Map<string, Stats>;
  readonly #dataVersion: Statement<{ data_version: number }>;
  #versionSeen: number | undefined;

  constructor(connection: Connection, file: string, otherFiles: string[]) {
    this.#connection = connection;
    this.#file = file;
    this.#dataVersion = new Statement(connection, "PRAGMA data_version");
    this.#versionSeen = this.#dataVersion.get()?.data_version;
    this.#seen = new Map([file, `${file}-wal`, ...otherFiles].map((path) => [path, statSync(path)]));
  }

  /** Throws a StoreFault unless the files are as the last commit left them. */
  assertUntouched(): void {
    const changed = this.#look();
    if (changed.length === 0 || this.#anotherConnectionWrote()) return;
    const resized = changed.find(({ growth }) => growth !== 0);
    if (resized) throw overwritten(resized.path);
    // A new time alone may be harmless, so the contents decide. The cache would hide what is now on disk.
    this.#connection.exec("PRAGMA shrink_memory");
    if (!isIntact(this.#connection, true)) throw damaged(this.#file);
  }

  /** Throws a StoreFault unless what was just written went to the files that the next start will open. */
  assertInPlace(): void {
    // Our own commit may have grown the database, but never shrinks it.
    if (this.#look().some(({ path, growth }) => path === this.#file && growth < 0)) throw overwritten(this.#file);
  }

  /** After a rewrite of our own, which may have shrunk the files. */
  acceptRewrite(): void {
    this.#look();
  }

  /** Returns the files that have been written to since the last look. */
  #look(): { path: string; growth: number }[] {
    const changed = [];
    for (const [path, before] of this.#seen) {
      const now = statSync(path, { throwIfNoEntry: false });
      if (now?.ino !== before.ino || now.dev !== before.dev) {
        if (path !== this.#file) this.#saveLog();
        throw new StoreFault(`${basename(path)} was ${now ? "replaced" : "removed"} while in use`);
      }
      const growth = now.size - before.size;
      if (growth !== 0 || now.mtimeMs !== before.mtimeMs) changed.push({ path, growth });
      this.#seen.set(path, now);
    }
    return changed;
  }

  /** A log that has lost its name can still be read through this connection, for as long as the process lives. */
  #saveLog(): void {
    this.#connection.exec("PRAGMA wal_checkpoint(FULL)");
  }

  #anotherConnectionWrote(): boolean {
    const before = this.#versionSeen;
    this.#versionSeen = this.#dataVersion.get()?.data_version;
    return this.#versionSeen !== before;
  }
}

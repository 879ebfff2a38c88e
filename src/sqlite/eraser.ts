import { HOUR } from "../common/duration.js";
import type { Database } from "./database.js";

/** Everything waits for a rewrite, so one that takes longer than this is done only once a day. */
const QUICK_MS = 500;

/**
 * Rids the files of deleted rows. SQLite's `secure_delete` would tax every commit, and still miss the copies that it
 * leaves when it moves rows between pages, and those that releases left. So the file is written anew.
 */
export class Eraser {
  #notBefore = 0;

  constructor(private readonly db: Database) {}

  /** Call before deleting. The debt is kept in the file's header, so that it outlives a crash. */
  async owe(): Promise<void> {
    if (!this.#isOwed()) await this.#setOwed(1);
  }

  async erase(): Promise<void> {
    const began = performance.now();
    if (began < this.#notBefore || !this.#isOwed() || !this.db.rewrite()) return;
    if (performance.now() - began > QUICK_MS) this.#notBefore = began + 24 * HOUR;
    await this.#setOwed(0);
  }

  #isOwed(): boolean {
    return this.db.prepare<{ user_version: number }>("PRAGMA user_version").get()?.user_version === 1;
  }

  async #setOwed(owed: 0 | 1): Promise<void> {
    await this.db.write(() => this.db.prepare(`PRAGMA user_version = ${owed}`).run());
  }
}

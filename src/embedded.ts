import "./engine/with-resolvers.js";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { Resonate } from "@resonatehq/sdk";
import { EmbeddedNetwork } from "./engine/embedded/network.js";
import { openDatabase } from "./sqlite/database.js";
import { lockDirectory } from "./sqlite/lock.js";

export interface Embedded {
  resonate: Resonate;
  /** Starts running workflows, including those that an earlier process left. Register every function first. */
  start(): void;
  close(): Promise<void>;
}

/** Opens a Resonate whose state is a SQLite file in `directory`, which only one process may use at a time. */
export function openEmbedded(directory: string): Embedded {
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  const unlock = claim(directory);
  try {
    const db = openDatabase(join(directory, "resonate.db"));
    const network = new EmbeddedNetwork(db);
    network.setWorking(false);
    const resonate = new Resonate({ network });
    return {
      resonate,
      start: () => network.setWorking(true),
      async close() {
        await resonate.stop();
        db.close();
        unlock();
      },
    };
  } catch (error) {
    unlock();
    throw error;
  }
}

function claim(directory: string): () => void {
  try {
    return lockDirectory(directory);
  } catch (error) {
    // The lock's own sentence, which has no code, is about servers and DATA_DIR.
    if ((error as NodeJS.ErrnoException).code) throw error;
    throw new Error(`${directory} is already open: stop the process that uses it, or name another directory.`);
  }
}

import "./engine/with-resolvers.js";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { Resonate } from "@resonatehq/sdk";
import { EmbeddedNetwork } from "./engine/embedded/network.js";
import { StoreFault } from "./sqlite/check.js";
import { DirectoryInUse } from "./sqlite/lock.js";
import { type OpenStore, openStore } from "./sqlite/store.js";

export interface Embedded {
  resonate: Resonate;
  /** Starts running workflows, including those that an earlier process left. Register every function first. */
  start(): void;
  close(): Promise<void>;
}

/** Opens a Resonate whose state is a SQLite file in `directory`, which only one process may use at a time. */
export function openEmbedded(directory: string): Embedded {
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  const store = open(directory);
  try {
    const network = new EmbeddedNetwork(store.db);
    network.setWorking(false);
    const resonate = new Resonate({ network });
    return {
      resonate,
      start: () => network.setWorking(true),
      async close() {
        await resonate.stop();
        store.close();
      },
    };
  } catch (error) {
    store.close();
    throw error;
  }
}

function open(directory: string): OpenStore {
  const describe = ({ message }: StoreFault) =>
    `The store in ${directory} cannot be used: ${message}. Move that directory aside, and put a copy in its place or start with none.`;
  try {
    // The SDK retries a failed request in the background, so a workflow would otherwise just stand still.
    return openStore(join(directory, "resonate.db"), { onFault: (fault) => process.emitWarning(describe(fault)) });
  } catch (error) {
    if (error instanceof StoreFault) throw new Error(describe(error));
    if (!(error instanceof DirectoryInUse)) throw error;
    // The lock's own sentence is about servers and DATA_DIR.
    throw new Error(`${directory} is already open: stop the process that uses it, or name another directory.`);
  }
}

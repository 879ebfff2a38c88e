import { SECOND } from "../../common/duration.js";
import { messageOf } from "../../common/errors.js";
import { readEnvironment, SetupError } from "../../config/environment.js";
import { serverConfig } from "../../config/server.js";
import type { OnProgress } from "../../move/copy.js";
import { moveStore } from "../../move/move.js";
import { settingsToCarry } from "../../move/settings.js";
import { Source, STORED } from "../../move/source.js";
import { moveOutOf } from "../../server/moved.js";
import { DirectoryInUse, lockDirectory } from "../../sqlite/lock.js";
import { assertWhole, causeOf } from "./store-copy.js";

export async function move(): Promise<void> {
  const env = readEnvironment();
  const needsTarget = new SetupError(
    "Set both RESONATE_URL and DATABASE_URL, to the engine and the catalog that the loops are to move to.",
  );
  if (!env.RESONATE_URL || !env.DATABASE_URL) throw needsTarget;
  // A worker is the role that needs no API key, and nor does a move.
  const config = serverConfig(env, "worker");
  const { dataDir, engine, databaseUrl, group } = config;
  if (engine.kind === "embedded" || !databaseUrl) throw needsTarget;

  assertWhole(dataDir, "Nothing was moved: check that DATA_DIR is the old server's.");
  const toCarry = settingsToCarry(config);
  const earlier = moveOutOf(dataDir);
  // After the first run, its mark keeps servers out.
  const unlock = earlier ? undefined : claim(dataDir);
  const source = new Source(dataDir);
  try {
    const options = { dataDir, engine, databaseUrl, group, earlier, onProgress: progress() };
    const counts = `${source.count(STORED.openLoops)} in flight and ${source.count(STORED.endedLoops)} ended`;
    console.log(
      (await moveStore(source, options))
        ? `Moved the loops in ${dataDir}, ${counts}, and read each one back. No server will start on the old store.`
        : `The loops in ${dataDir} have already been moved, so nothing was changed.`,
    );
  } catch (error) {
    if (process.stderr.isTTY) process.stderr.write("\n");
    throw error instanceof SetupError ? error : stopped(error, dataDir);
  } finally {
    source.close();
    unlock?.();
  }
  console.log(
    "Start the servers with this RESONATE_URL, DATABASE_URL and RESONATE_GROUP, and the old server's other settings. Keep PUBLIC_URL, and the name and secret of every key.",
  );
  if (toCarry.length > 0) console.log(["The old server generated secrets. Set them too:", ...toCarry].join("\n  "));
}

function claim(dataDir: string): () => void {
  try {
    return lockDirectory(dataDir);
  } catch (error) {
    throw new SetupError(
      error instanceof DirectoryInUse
        ? `A Loopgate server is running on ${dataDir}. Nothing was moved: stop it first.`
        : `${dataDir} cannot be locked (${causeOf(error)}). Nothing was moved: run this as the server's user.`,
    );
  }
}

function stopped(error: unknown, dataDir: string): SetupError {
  const cause = error instanceof Error && error.cause ? ` (${causeOf(error.cause)})` : "";
  const state = moveOutOf(dataDir) ? "Nothing is lost" : "Nothing was moved";
  return new SetupError(`The move stopped: ${messageOf(error)}${cause}. ${state}: run \`loopgate move\` again.`);
}

/** On a terminal each step has one line that counts up. A log gets a line at a step's end, and every ten seconds. */
function progress(): OnProgress {
  let saidAt = Date.now();
  return (step, done, total) => {
    const line = `${step}: ${done} of ${total}`;
    if (process.stderr.isTTY) process.stderr.write(`\r${line}${done === total ? "\n" : ""}`);
    else if (done === total || Date.now() - saidAt >= 10 * SECOND) {
      process.stderr.write(`${line}\n`);
      saidAt = Date.now();
    }
  };
}

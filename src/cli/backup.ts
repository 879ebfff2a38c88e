import { existsSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { FILES, makePrivateDirectory, readSecret, writeSecret } from "../config/data-dir.js";
import { readEnvironment, SetupError } from "../config/environment.js";
import { dataDirOf } from "../config/values.js";
import { backupDatabase } from "../sqlite/backup.js";

/** The copy is itself a data directory, so restoring is pointing DATA_DIR at it. */
export function backup(destination = `loopgate-backup-${new Date().toISOString().replace(/:|\.\d+/g, "")}`): void {
  const env = readEnvironment();
  const source = dataDirOf(env);
  const target = resolve(destination);
  if (env.RESONATE_URL)
    throw new SetupError(
      "With RESONATE_URL set, the loops are in that engine: back up its database, and the catalog's, with their own tools.",
    );
  if (!existsSync(join(source, FILES.store)))
    throw new SetupError(`There is no store in ${source}: set DATA_DIR to the server's.`);
  if (existsSync(target) && readdirSync(target).length > 0)
    throw new SetupError(`${target} is not empty: name a new directory.`);

  makePrivateDirectory(target);
  for (const file of [FILES.apiKey, FILES.webhookSecret]) {
    const secret = readSecret(source, file);
    if (secret) writeSecret(target, file, secret);
  }
  backupDatabase(join(source, FILES.store), join(target, FILES.store));
  console.log(`Backed up to ${target}. To restore, start Loopgate with DATA_DIR set to a copy of it.`);
}

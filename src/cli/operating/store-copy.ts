import { join } from "node:path";
import { messageOf } from "../../common/errors.js";
import { FILES, readSecret, SECRET_FILES, writeSecret } from "../../config/data-dir.js";
import { readEnvironment, SetupError } from "../../config/environment.js";
import { dataDirOf } from "../../config/values.js";
import { backupDatabase } from "../../sqlite/backup.js";
import { checkStore, StoreFault } from "../../sqlite/check.js";

export const timestamp = () => new Date().toISOString().replace(/:|\.\d+/g, "");

export const causeOf = (error: unknown) => (error as NodeJS.ErrnoException).code || messageOf(error);

export function embeddedDataDir(): string {
  const env = readEnvironment();
  if (env.RESONATE_URL) {
    throw new SetupError(
      "With RESONATE_URL set, the loops are in that engine: back up and restore its database, and the catalog's, with their own tools.",
    );
  }
  return dataDirOf(env);
}

/** Refuses, with `remedy`, unless the directory holds a store that passes every check. */
export function assertWhole(dir: string, remedy: string): void {
  let problem = `There is no store in ${dir}`;
  try {
    if (checkStore(join(dir, FILES.store), { companions: SECRET_FILES, thorough: true })) return;
  } catch (error) {
    problem =
      error instanceof StoreFault
        ? `In ${dir}, ${error.message}`
        : `${dir} cannot be read as a directory with a store in it (${causeOf(error)})`;
  }
  throw new SetupError(`${problem}. ${remedy}`);
}

/** The database goes last, so a copy that has one has everything. */
export function copyStore(from: string, to: string): void {
  for (const file of SECRET_FILES) {
    const secret = readSecret(from, file);
    if (secret) writeSecret(to, file, secret);
  }
  backupDatabase(join(from, FILES.store), join(to, FILES.store));
}

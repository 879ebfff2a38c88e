import { chmodSync, closeSync, fsyncSync, mkdirSync, openSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";

/** What DATA_DIR holds. The names are a stored format. */
export const FILES = { store: "loopgate.db", apiKey: "api-key", webhookSecret: "webhook-secret" } as const;

export function makePrivateDirectory(dir: string): void {
  mkdirSync(dir, { recursive: true, mode: 0o700 });
  try {
    chmodSync(dir, 0o700);
  } catch {
    // Someone else's, such as a mounted volume. The files in it are private by themselves.
  }
}

export function readSecret(dir: string, file: string): string | undefined {
  try {
    return readFileSync(join(dir, file), "utf8").trim() || undefined;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw error;
  }
}

/** Written aside and renamed, so that a crash never leaves half a secret. */
export function writeSecret(dir: string, file: string, secret: string): void {
  const draft = join(dir, `${file}.new`);
  const descriptor = openSync(draft, "w", 0o600);
  try {
    writeFileSync(descriptor, `${secret}\n`);
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
  renameSync(draft, join(dir, file));
}

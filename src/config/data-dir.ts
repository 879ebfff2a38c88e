import {
  chmodSync,
  closeSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";

/** What DATA_DIR holds. The names are a stored format. */
export const FILES = {
  store: "loopgate.db",
  apiKey: "api-key",
  webhookSecret: "webhook-secret",
  receiptKey: "receipt-key",
} as const;

/** Every file but the store is a secret of one line, which backup and restore carry along. */
export const SECRET_FILES: readonly string[] = Object.values(FILES).filter((file) => file !== FILES.store);

/** What to tell the operator about a store that cannot be opened. */
export const storeRefusal = (dir: string, cause: string) =>
  `The store in DATA_DIR (${dir}) cannot be used: ${cause}. Run \`loopgate restore\` with a backup's directory, which keeps these files, or move DATA_DIR aside to start with no loops.`;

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
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  } finally {
    closeSync(descriptor);
  }
  renameSync(draft, join(dir, file));
}

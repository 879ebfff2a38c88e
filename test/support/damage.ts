import { createHash } from "node:crypto";
import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "../engine/helpers.ts";

export const PAGE = 4096;

export function copyOf(dir) {
  const copy = join(tempDir(), "a copy #1?");
  cpSync(dir, copy, { recursive: true });
  return copy;
}

/** A hash of each file that holds data. To read, SQLite rebuilds the log's index, and may make an empty log. */
export const contentsOf = (dir) =>
  Object.fromEntries(
    readdirSync(dir, { withFileTypes: true })
      .filter((entry) => entry.isFile() && !/^lock$|-shm$/.test(entry.name))
      .filter(({ name }) => !name.endsWith("-wal") || statSync(join(dir, name)).size > 0)
      .map(({ name }) => [
        name,
        createHash("sha256")
          .update(readFileSync(join(dir, name)))
          .digest("hex"),
      ]),
  );

export function zeroPages(file, count = 3, first = undefined) {
  const bytes = readFileSync(file);
  const from = (first ?? Math.floor(bytes.length / PAGE / 2)) * PAGE;
  writeFileSync(file, bytes.fill(0, from, from + count * PAGE));
}

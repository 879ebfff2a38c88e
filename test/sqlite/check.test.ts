import { readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Libsql from "libsql";
import { expect, test } from "vitest";
import { openEmbedded } from "../../src/embedded.js";
import { backupDatabase } from "../../src/sqlite/backup.js";
import { checkStore, StoreFault } from "../../src/sqlite/check.js";
import { tempDatabase, tempDir } from "../engine/helpers.js";
import { PAGE, zeroPages } from "../support/damage.ts";

function longNotes() {
  const dir = tempDir();
  const [live, file] = [join(dir, "live.db"), join(dir, "copy.db")];
  tempDatabase(live).migrate("notes", [
    "CREATE TABLE notes (text TEXT); INSERT INTO notes VALUES (hex(randomblob(8000))), ('short')",
  ]);
  backupDatabase(live, file);
  return file;
}

test("the thorough check finds any one zeroed page", () => {
  const whole = longNotes();
  expect(checkStore(whole, { thorough: true })).toBe(true);
  for (let page = 0; page < statSync(whole).size / PAGE; page++) {
    const file = `${whole}.${page}`;
    writeFileSync(file, readFileSync(whole));
    zeroPages(file, 1, page);
    expect(() => checkStore(file, { thorough: true })).toThrow(StoreFault);
  }
});

test("another program's database is not a store", () => {
  const file = join(tempDir(), "other.db");
  new Libsql(file).exec("CREATE TABLE recipes (name)");
  expect(() => checkStore(file)).toThrow("none of Loopgate's tables");
});

test("damage that a read meets stops every write", async () => {
  const file = longNotes();
  zeroPages(file, 2, 2);
  const db = tempDatabase(file);
  expect(() => db.prepare("SELECT text FROM notes").all()).toThrow("malformed");
  await expect(db.write(() => {})).rejects.toThrow("is damaged");
});

test("a commit is not acknowledged if its file goes while it is under way", async () => {
  const file = longNotes();
  await expect(tempDatabase(file).write(() => rmSync(file))).rejects.toThrow("was removed");
});

test("loopgate/embedded refuses an emptied store, and writes to a removed one", async () => {
  const [emptied, removed] = [tempDir(), tempDir()];
  await openEmbedded(emptied).close();
  await openEmbedded(emptied).close();
  truncateSync(join(emptied, "resonate.db"));
  expect(() => openEmbedded(emptied)).toThrow("resonate.db is empty");

  const { resonate, close } = openEmbedded(removed);
  rmSync(removed, { recursive: true });
  await expect(resonate.promises.create("late", Date.now() + 1000)).rejects.toThrow();
  await close();
});

import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { backupDatabase } from "../../src/sqlite/backup.js";
import { lockDirectory } from "../../src/sqlite/lock.js";
import { fillDisk, runFixture, tempDatabase, tempDir } from "../engine/helpers.js";

const CREATE_NOTES = "CREATE TABLE notes (text TEXT UNIQUE)";

function notes(file = undefined) {
  const db = tempDatabase(file);
  db.migrate("notes", [CREATE_NOTES]);
  const insert = db.prepare("INSERT INTO notes VALUES (?)");
  const select = db.prepare("SELECT text FROM notes ORDER BY rowid");
  return { db, add: (text) => insert.run(text), texts: () => select.all().map((row) => row.text) };
}

const modeOf = (file) => statSync(file).mode & 0o777;
const rowsIn = (file) => tempDatabase(file).prepare("SELECT count(*) AS count, max(n) AS last FROM rows").get();

async function startWriter(dir) {
  const writer = runFixture("writer", [dir, "100"], "export NODE_OPTIONS=--expose-gc");
  await expect.poll(() => writer.lines.length).toBeGreaterThan(20);
  return writer;
}

test("a database is private to its owner, and syncs every commit", () => {
  const dir = tempDir();
  const { db } = notes(join(dir, "test.db"));
  expect(readdirSync(dir).map((name) => modeOf(join(dir, name)))).toEqual([0o600, 0o600, 0o600]);
  expect(db.prepare("PRAGMA journal_mode").get()).toEqual({ journal_mode: "wal" });
  expect(db.prepare("PRAGMA synchronous").get()).toEqual({ synchronous: 2 });
});

describe("migrations", () => {
  test("each step runs once, counted for each component", () => {
    const { db, texts } = notes();
    const steps = [CREATE_NOTES, "INSERT INTO notes VALUES ('second')"];
    db.migrate("notes", steps);
    db.migrate("notes", steps);
    db.migrate("other", ["INSERT INTO notes VALUES ('other')"]);
    expect(texts()).toEqual(["second", "other"]);
  });

  test("a step that fails leaves nothing behind, and can be tried again", () => {
    const { db, texts } = notes();
    expect(() => db.migrate("notes", [CREATE_NOTES, "INSERT INTO notes VALUES ('half'); NONSENSE"])).toThrow();
    db.migrate("notes", [CREATE_NOTES, "INSERT INTO notes VALUES ('whole')"]);
    expect(texts()).toEqual(["whole"]);
  });

  test("a file from a newer release is refused", () => {
    expect(() => notes().db.migrate("notes", [])).toThrow(/test\.db was written by a newer release/);
  });
});

describe("statements", () => {
  test("a lone null is a parameter, and rows hold only their columns", () => {
    const echo = tempDatabase().prepare("SELECT ? AS value");
    expect([echo.get(null), echo.all("text")]).toEqual([{ value: null }, [{ value: "text" }]]);
  });

  test("get and all can take turns", () => {
    const echo = tempDatabase().prepare("SELECT ? AS value");
    const rows = [...echo.all("a"), echo.get("b"), ...echo.all("c"), echo.get("d")];
    expect(rows.map((row) => row.value)).toEqual(["a", "b", "c", "d"]);
  });

  test("a boolean is an error, not the end of the process", () => {
    expect(() => tempDatabase().prepare("SELECT ?").get(true)).toThrow("not boolean");
  });

  test("one that has failed works again", () => {
    const parse = tempDatabase().prepare("SELECT json(?) AS json");
    expect(() => parse.get("{")).toThrow("malformed");
    expect(parse.get("1")).toEqual({ json: "1" });
  });

  test("rows left unread do not block a commit or hide later ones", async () => {
    const file = join(tempDir(), "test.db");
    const { db, texts } = notes(file);
    const insert = db.prepare("INSERT INTO notes VALUES (?), (?) RETURNING text");
    expect(await db.write(() => [insert.run("a", "b"), insert.get("c", "d")])).toEqual([{ changes: 2 }, { text: "c" }]);
    db.prepare("SELECT text FROM notes").get();
    notes(file).add("e");
    expect(texts()).toEqual(["a", "b", "c", "d", "e"]);
  });
});

describe("writes", () => {
  test("those queued together share a commit, and resolve only after it", async () => {
    const file = join(tempDir(), "test.db");
    const { db, add, texts } = notes(file);
    const outsider = notes(file);
    const first = db.write(() => add("first")).then(outsider.texts);
    const second = db.write(() => [add("second"), outsider.texts()][1]);
    expect(texts()).toEqual([]);
    expect(await second).toEqual([]);
    expect(await first).toEqual(["first", "second"]);
  });

  test("a job that fails is undone whole, and takes no other with it", async () => {
    const { db, add, texts } = notes();
    const jobs = [() => add("before"), () => [add("half"), add("before")], () => add("after")];
    const results = await Promise.allSettled(jobs.map((job) => db.write(job)));
    expect(results.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled"]);
    expect([texts(), db.writable]).toEqual([["before", "after"], true]);
  });

  test("a disk that fills during a job acknowledges nothing, and works again once there is room", async () => {
    const { db, add, texts } = notes();
    const makeRoom = fillDisk(db);
    const results = await Promise.allSettled(["small", "x".repeat(100_000)].map((text) => db.write(() => add(text))));
    expect([results.map(({ status }) => status), texts(), db.writable]).toEqual([["rejected", "rejected"], [], false]);
    makeRoom();
    await db.write(() => add("later"));
    expect([texts(), db.writable]).toEqual([["later"], true]);
  });

  test("a commit that the operating system refuses is not acknowledged", async () => {
    const dir = tempDir();
    const { lines, exited } = runFixture("writer", [dir, "300000"], "ulimit -f 2000");
    await exited;
    const refused = Number(lines.at(-3)) + 1;
    expect(lines.slice(-2)).toEqual(["refused, writable: false", `recovered at ${refused}, writable: true`]);
    expect(rowsIn(join(dir, "test.db"))).toEqual({ count: refused, last: refused });
  });

  test("closing commits what is queued, and refuses what comes later", async () => {
    const file = join(tempDir(), "test.db");
    const { db, add } = notes(file);
    const queued = db.write(() => add("queued"));
    db.close();
    expect(notes(file).texts()).toEqual(["queued"]);
    await queued;
    await expect(db.write(() => add("late"))).rejects.toThrow("closed");
  });

  test("every acknowledged one survives kill -9", async () => {
    const dir = tempDir();
    const writer = await startWriter(dir);
    await writer.kill();
    expect(rowsIn(join(dir, "test.db")).count).toBeGreaterThanOrEqual(writer.lines.length);
  });
});

describe("the directory lock", () => {
  test("outlives garbage collection, names the directory and the remedy, and ends with its process", async () => {
    const dir = tempDir();
    const writer = await startWriter(dir);
    expect(() => lockDirectory(dir)).toThrow(`Another Loopgate server is using ${dir}, so stop it or set DATA_DIR`);
    await writer.kill();
    lockDirectory(dir)();
  });

  test("can be taken again once it is let go", () => {
    const dir = tempDir();
    const unlock = lockDirectory(dir);
    expect(() => lockDirectory(dir)).toThrow("Another Loopgate server");
    unlock();
    lockDirectory(dir)();
  });
});

describe("a backup", () => {
  test("taken while another process writes is whole, private, and has all that was acknowledged", async () => {
    const [dir, destinationDir] = [tempDir(), tempDir()];
    const copy = join(destinationDir, "it's a copy.db");
    const writer = await startWriter(dir);
    const acknowledged = writer.lines.length;
    backupDatabase(join(dir, "test.db"), copy);

    expect([readdirSync(destinationDir), modeOf(copy)]).toEqual([["it's a copy.db"], 0o600]);
    const { count, last } = rowsIn(copy);
    expect(count).toBe(last);
    expect(count).toBeGreaterThanOrEqual(acknowledged);
    await expect.poll(() => Number(writer.lines.at(-1))).toBeGreaterThan(last);
  });

  test("overwrites nothing, and does not invent a missing database", () => {
    const dir = tempDir();
    const [file, missing] = [join(dir, "test.db"), join(dir, "missing.db")];
    notes(file);
    expect(() => backupDatabase(file, file)).toThrow("already exists");
    expect(() => backupDatabase(missing, join(dir, "copy.db"))).toThrow("There is no database");
    expect(existsSync(missing)).toBe(false);
  });
});

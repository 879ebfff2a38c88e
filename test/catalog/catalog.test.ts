import { rmSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { SqlCatalog } from "../../src/catalog/catalog.ts";
import { postgresDriver } from "../../src/catalog/postgres.ts";
import { sqliteDriver } from "../../src/catalog/sqlite.ts";
import { pruneLoops } from "../../src/service/retention.ts";
import { openDatabase } from "../../src/sqlite/database.ts";
import { startProxy } from "../cluster/proxy.ts";
import { launch, ROOT, temporaryDirectory } from "../support/process.ts";
import { freshDatabase, hasPostgres } from "../support/stores.ts";

function sqlite() {
  const dir = temporaryDirectory();
  const db = openDatabase(join(dir, "catalog.db"));
  onTestFinished(() => {
    db.close();
    rmSync(dir, { recursive: true });
  });
  // One process has one catalog.
  const catalog = new SqlCatalog(sqliteDriver(db));
  return { db, connect: () => catalog };
}

async function postgres() {
  const { url, drop } = await freshDatabase();
  onTestFinished(drop);
  function connect(address = url) {
    const catalog = new SqlCatalog(postgresDriver(address));
    onTestFinished(() => catalog.close());
    return catalog;
  }
  return { url, connect };
}

const entry = (id, more = {}) => ({ id, owner: "ci", deadline: 2e12, people: [], ...more });
const as = (role, ...names) => names.map((name) => ({ name, role }));
const turns = (loopId, deadline, entries, ...rows) => ({
  ...{ loopId, deadline, entries },
  turns: rows.map(([name, basis = "", from = 0]) => ({ name, basis, from })),
});
const ana = { names: ["ana@example.com", "U1"], groups: [{ id: "S1", members: ["U1", "U2"] }], now: 10 };
const idempotency = { key: "key", fingerprint: "body" };
const sent = { state: "sent", via: "slack" };

for (const open of [sqlite, postgres]) {
  describe.skipIf(open === postgres && !hasPostgres)(`the catalog on ${open.name}`, () => {
    test("a draft is made once, expires, and is deleted by retention", async () => {
      const { connect } = await open();
      const catalog = connect();
      await catalog.addDraft("old", { words: "first" }, 1e12);
      await catalog.addDraft("old", { words: "again" }, 3e12);
      await catalog.addDraft("new", {}, 3e12);
      await catalog.replaceDraft("new", { sent: true });
      expect(await connect().draft("old", 0)).toEqual({ words: "first" });
      expect(await catalog.draft("old", 2e12)).toBeUndefined();
      await pruneLoops({ catalog }, 2e12);
      expect([await catalog.draft("old", 0), await catalog.draft("new", 0)]).toEqual([undefined, { sent: true }]);
    });

    test("filters by owner, status, person and role", async () => {
      const catalog = (await open()).connect();
      await catalog.add(entry("a", { people: as("participant", "ana", "U1") }));
      await catalog.add(entry("b", { owner: "bot", people: [...as("participant", "U1"), ...as("requester", "bo")] }));
      await catalog.add(entry("c", { people: as("backup", "ana") }));
      await catalog.finish("b", "ACCEPTED", 1);
      await catalog.addParticipants("c", ["cy"]);
      const list = (query) => catalog.list({ limit: 9, ...query });
      const person = (names, roles) => list({ person: { names, roles } });

      expect(await list({ owner: "bot" })).toEqual(["b"]);
      expect(await list({ statuses: ["PENDING", "REJECTED"] })).toEqual(["c", "a"]);
      expect(await person(["ana", "U1"], ["participant"])).toEqual(["b", "a"]);
      expect(await person(["ana"], ["backup"])).toEqual(["c"]);
      expect(await person(["cy"], ["participant"])).toEqual(["c"]);
      expect(await person(["bo"], ["participant"])).toEqual([]);
      expect(await catalog.countPending(2e12)).toEqual({ pending: 2, overdue: 0 });
      expect(await catalog.countPending(2e12 + 1)).toEqual({ pending: 2, overdue: 2 });
    });

    test("finds and counts each loop that waits for someone once, soonest first", async () => {
      const catalog = (await open()).connect();
      const loops = [
        turns("both names", 2e12, 0, ["ana@example.com"], ["U1"]),
        turns("her group", 50, 0, ["U1", "S1"], ["U2", "S1"]),
        turns("two left her group", 50, 0, ["U3", "S1"], ["U4", "S1"]),
        turns("backup, due", 20, 0, ["U1", "", 10]),
        turns("backup, not due", 20, 0, ["U1", "", 11]),
        turns("a group that she left", 30, 0, ["U1", "S2"]),
        turns("no vacancy", 20, 0, ["U2", "S1"], ["bo@example.com", "S1"]),
        turns("answered", 20, 0, ["U3", "S1"], ["ana@example.com", "answered"]),
        turns("her own", 20, 0, ["U1"], ["ana@example.com", "out"]),
        turns("overdue", 10, 0, ["U1"]),
        turns("ended", 20, 0, ["U1"]),
      ];
      for (const one of loops) await catalog.add(entry(one.loopId, { beginsWith: one }));
      await catalog.finish("ended", "ACCEPTED", 1);
      await catalog.saveTurns(turns("ended", 20, 1, ["U1"]));

      const hers = ["backup, due", "her group", "two left her group", "both names"];
      const seen = [];
      for (const _ of loops) seen.push(...(await catalog.soonest({ ...ana, after: seen.at(-1) }, 1)));
      expect(seen.map(({ id }) => id)).toEqual(hers);
      expect(await catalog.countTurns(ana)).toBe(4);
      expect(await catalog.list({ turn: ana, limit: 9 })).toEqual(hers.toSorted().reverse());
      expect(await catalog.soonest({ ...ana, hasAnswered: true }, 9)).toEqual([{ id: "answered", deadline: 20 }]);
      expect(await catalog.soonest({ ...ana, groups: undefined }, 2)).toMatchObject([
        {},
        { id: "a group that she left" },
      ]);
    });

    test("keeps the turns after the latest entry, and knows when it is behind", async () => {
      const { connect } = await open();
      const catalog = connect();
      await catalog.add(entry("a", { people: as("participant", "U1") }));
      expect([await catalog.behindOnTurns(["U1"], 0), await catalog.behindOnTurns(["U2"], 0)]).toEqual([["a"], []]);
      await catalog.expectEntries("a", 7);
      await Promise.all([3, 6, 1, 5, 2].map((count) => connect().saveTurns(turns("a", 20, count, [`U${count}`]))));
      const counts = [1, 2, 3, 5, 6].map((count) => catalog.countTurns({ names: [`U${count}`], now: 0 }));
      expect(await Promise.all(counts)).toEqual([0, 0, 0, 0, 1]);
      expect(await catalog.behindOnTurns(["U2"], 0)).toEqual(["a"]);
      await catalog.saveTurns(turns("a", 20, 7));
      expect(await catalog.behindOnTurns(["U1"], 0)).toEqual([]);
    });

    test("pages in byte order, with nothing missed or repeated", async () => {
      const catalog = (await open()).connect();
      const ids = [..."zba_ZBA90-"].map((letter) => `0${letter}`);
      for (const [index, id] of ids.entries())
        await catalog.add(entry(id, { people: as("participant", index % 3 ? "ana" : "U1") }));
      for (const person of [undefined, { names: ["ana", "U1"], roles: ["participant"] }]) {
        const seen = [];
        for (let page = 0; page < 5; page++)
          seen.push(...(await catalog.list({ person, limit: 3, before: seen.at(-1) })));
        expect(seen).toEqual(ids);
      }
    });

    test("walks old loops that ended in one millisecond while they are being removed", async () => {
      const catalog = (await open()).connect();
      const ids = Array.from({ length: 230 }, (_, index) => String(1000 + index));
      await Promise.all([...ids.map((id) => catalog.add(entry(id, { deadline: 5 }))), catalog.add(entry("later"))]);
      const seen = [];
      for await (const page of catalog.olderThan(6)) {
        seen.push(...page);
        await catalog.remove(page.at(-1));
      }
      expect(seen).toEqual(ids);
    });

    test("gives a contested idempotency key to one loop, and keeps nothing of the others", async () => {
      const { connect } = await open();
      const catalogs = [connect(), connect(), connect()];
      const people = as("participant", "ana");
      const claims = await Promise.all(
        [...catalogs, ...catalogs].map((catalog, index) => catalog.add(entry(String(index), { idempotency, people }))),
      );
      const winner = { id: String(claims.indexOf(undefined)), fingerprint: "body" };
      expect(claims.filter(Boolean)).toEqual(Array(5).fill(winner));
      expect(await catalogs[0].add(entry(winner.id, { idempotency, people }))).toBeUndefined();
      expect(await catalogs[1].list({ limit: 9, person: { names: ["ana"], roles: ["participant"] } })).toEqual([
        winner.id,
      ]);
    });

    test("keeps a delivery's last state exactly, until its loop is removed", async () => {
      const catalog = (await open()).connect();
      const odd = { ...sent, error: "a\0b \ud800 '?' $1 🙂" };
      await catalog.add(entry("a", { idempotency }));
      await catalog.saveDelivery("a", "card:o'neil?@example.com", sent);
      await catalog.saveDelivery("a", "card:o'neil?@example.com", odd);
      await catalog.saveDelivery("b", "channel", sent);
      expect(await catalog.deliveries("a")).toEqual({ "card:o'neil?@example.com": odd });

      await catalog.remove("a");
      expect([await catalog.deliveries("a"), await catalog.findClaim("key")]).toEqual([{}, undefined]);
      expect(await catalog.delivery("b", "channel")).toEqual(sent);
    });

    test("agrees on one identity when many start together on an empty database", async () => {
      const { connect } = await open();
      const identities = await Promise.all(Array.from({ length: 8 }, () => connect().identity()));
      expect(new Set(identities).size).toBe(1);
      expect(await (await open()).connect().identity()).not.toBe(identities[0]);
    });

    test("`exclusively` loses no update, frees the key after an error, and holds up no other key", async () => {
      const { connect } = await open();
      const [one, other] = [connect(), connect()];
      await expect(one.exclusively("card", () => Promise.reject(new Error("no")))).rejects.toThrow("no");
      const increment = (catalog) =>
        catalog.exclusively("card", async () => {
          const attempts = ((await catalog.delivery("a", "card"))?.attempts ?? 0) + 1;
          await catalog.saveDelivery("a", "card", { ...sent, attempts });
        });
      await one.exclusively("another", () =>
        Promise.all(Array.from({ length: 20 }, (_, turn) => increment(turn % 2 ? one : other))),
      );
      expect(await one.delivery("a", "card")).toMatchObject({ attempts: 20 });
    });
  });
}

describe.skipIf(!hasPostgres)("Postgres", () => {
  test("frees a killed process's lock", async () => {
    const { url, connect } = await postgres();
    const script = `const { postgresDriver } = await import("./src/catalog/postgres.ts");
      await postgresDriver(process.argv[1]).lock(process.argv[1]);
      console.log("locked");`;
    const holder = launch(process.execPath, ["--import", "tsx", "--input-type=module", "-e", script, url], {
      cwd: ROOT,
    });
    onTestFinished(() => void holder.child.kill("SIGKILL"));
    await holder.printed(/locked/);

    const catalog = connect();
    const wasKilled = catalog.exclusively(url, async () => holder.child.killed);
    // Lock requests share a connection, so the first has been turned away by the time this one is through.
    await catalog.exclusively("another", () => catalog.identity());
    holder.child.kill("SIGKILL");
    expect(await wasKilled).toBe(true);
  });

  test("does not let a machine that was cut off in a transaction block the others", async () => {
    const { url, connect } = await postgres();
    const proxy = await startProxy(url);
    const [lost, other] = [connect(proxy.url), connect()];
    const people = as("participant", "ana");
    await lost.identity();
    proxy.freezeAt("COMMIT");
    const unconfirmed = expect(lost.add(entry("a", { idempotency, people }))).rejects.toThrow();
    await expect.poll(proxy.isFrozen).toBe(true);

    await expect
      .poll(() => other.add(entry("b", { idempotency, people })).then(() => other.list({ limit: 9 })))
      .toEqual(["b"]);
    await unconfirmed;
  });

  test("reads one person's turns from indexes, among 20,000 of others", async () => {
    const driver = postgresDriver((await postgres()).url);
    onTestFinished(() => driver.close());
    await driver.write(
      [
        "INSERT INTO loopgate_loops SELECT n, 'ci', 'PENDING', n, NULL, NULL, 0, 0 FROM generate_series(1, 20000) n",
        [],
      ],
      ["INSERT INTO loopgate_people SELECT n, 'U' || n % 500, 'participant', 0 FROM generate_series(1, 20000) n", []],
      [
        "INSERT INTO loopgate_turns SELECT n, 'U' || n % 500, 'S' || n % 100, 0, n FROM generate_series(1, 20000) n",
        [],
      ],
      ["ANALYZE", []],
    );
    const steps = [];
    async function read(sql, params) {
      steps.push(...(await driver.read(`EXPLAIN ${sql}`, params)).map((row) => row["QUERY PLAN"]));
      return driver.read(sql, params);
    }
    await readTurns(new SqlCatalog({ ...driver, read }));
    expect(steps.join()).toContain("loopgate_turns_by_name");
    expect(steps.filter((step) => step.includes("Seq Scan"))).toEqual([]);
  });

  test("refuses a database that a newer release has migrated", async () => {
    const { url, connect } = await postgres();
    await connect().identity();
    const client = new pg.Client(url);
    await client.connect();
    await client.query("INSERT INTO loopgate_migrations VALUES (999)").finally(() => client.end());
    await expect(connect().identity()).rejects.toThrow(/newer Loopgate/);
  });
});

test("on SQLite every read starts from an index, and no page sorts the whole table", async () => {
  const { db } = sqlite();
  const driver = sqliteDriver(db);
  const steps = [];
  const read = (sql, params) => {
    steps.push(
      ...db
        .prepare(`EXPLAIN QUERY PLAN ${sql}`)
        .all(...params)
        .map(({ detail }) => `${detail}: ${sql}`),
    );
    return driver.read(sql, params);
  };
  const catalog = new SqlCatalog({ ...driver, read });
  const person = { names: ["ana"], roles: ["participant"] };
  const statuses = ["PENDING"];
  for (const query of [{}, { owner: "ci" }, { statuses }, { owner: "ci", statuses }, { person }, { person, statuses }])
    await catalog.list({ limit: 9, ...query });
  await catalog.olderThan(1)[Symbol.asyncIterator]().next();
  await Promise.all([catalog.findClaim("key"), catalog.deliveries("a"), catalog.countPending(1)]);

  expect(steps.length).toBeGreaterThan(9);
  expect(steps.filter((step) => !step.startsWith("SEARCH"))).toEqual([]);
});

const readTurns = (catalog) =>
  Promise.all([
    catalog.soonest(ana, 9),
    catalog.soonest({ ...ana, hasAnswered: true }, 9),
    catalog.countTurns(ana),
    catalog.behindOnTurns(ana.names, 10),
  ]);

test("on SQLite a person's turns are read from indexes, and a page of them is not sorted", async () => {
  const { db } = sqlite();
  const driver = sqliteDriver(db);
  const steps = [];
  const read = (sql, params) => {
    steps.push(
      ...db
        .prepare(`EXPLAIN QUERY PLAN ${sql}`)
        .all(...params)
        .map(({ detail }) => detail),
    );
    return driver.read(sql, params);
  };
  await readTurns(new SqlCatalog({ ...driver, read }));
  for (const index of ["turns_by_name", "turns_by_group", "loops_behind"]) expect(steps.join()).toContain(index);
  expect(steps.filter((step) => /SCAN loopgate|B-TREE FOR (ORDER|GROUP)/.test(step))).toEqual([]);
});

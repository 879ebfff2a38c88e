import {
  copyFileSync,
  existsSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { contentsOf, copyOf, PAGE, zeroPages } from "../support/damage.ts";
import { startLoopgate } from "../support/loopgate.ts";
import { launchCli, runCli } from "../support/process.ts";
import { readiness, serveAlone } from "../support/setup.ts";

const db = (dir, ending = "") => join(dir, `loopgate.db${ending}`);
const remove = (dir, ...endings) => endings.map((ending) => rmSync(db(dir, ending)));

describe("under a running server", () => {
  function replace(dir) {
    copyFileSync(db(dir), db(dir, ".copy"));
    renameSync(db(dir, ".copy"), db(dir));
  }

  test.each([
    ["DATA_DIR is removed", (dir) => rmSync(dir, { recursive: true }), "loopgate.db was removed"],
    ["the database is removed", (dir) => remove(dir, ""), "loopgate.db was removed"],
    ["the database is replaced", replace, "loopgate.db was replaced"],
    ["the database is emptied", (dir) => truncateSync(db(dir)), "loopgate.db was overwritten"],
  ])("nothing is acknowledged once %s", async (_, harm, cause) => {
    const server = await serveAlone();
    const loop = await server.create();
    harm(server.dataDir);

    expect(await server.decide(loop, 0, true)).toMatchObject({ status: 503 });
    expect(await server.tryCreate()).toMatchObject({ status: 503 });
    const ready = await server.request("GET", "/readyz");
    expect(ready).toMatchObject({ status: 503, message: expect.stringMatching(`${cause}.*loopgate restore`) });
    expect(ready.text).not.toContain(server.dataDir);
    await expect.poll(server.output).toMatch(new RegExp(`${cause}.*loopgate restore`));

    const left = () => existsSync(server.dataDir) && contentsOf(server.dataDir);
    const evidence = left();
    expect(await server.kill("SIGTERM")).toMatchObject({ code: 0 });
    expect(left()).toEqual(evidence);
  });

  test("a touched file is no fault, and a removed log is saved without being asked", async () => {
    const server = await serveAlone();
    const loop = await server.create();
    utimesSync(db(server.dataDir), 1, 1);
    expect(await server.decide(loop, 0, true)).toMatchObject({ status: 200 });

    remove(server.dataDir, "-wal");
    await expect.poll(server.output).toContain("loopgate.db-wal was removed");
    expect([(await server.tryCreate()).status, await readiness(server)]).toEqual([503, 503]);
    await server.restart();
    expect(await server.result(loop)).toMatchObject({ status: "ACCEPTED" });
  });
});

describe("a crashed server's folder", () => {
  let crashed;
  let backup;
  beforeAll(async () => {
    crashed = await startLoopgate();
    backup = join(crashed.home, "backup");
    await Promise.all(Array.from({ length: 20 }, () => crashed.create()));
    expect(await runCli(["backup", backup], { cwd: crashed.home })).toMatchObject({ code: 0 });
    await crashed.create();
    await crashed.kill();
  });
  afterAll(() => crashed.close());

  const onBackup = (harm) => (dir) => {
    remove(dir, "-wal", "-shm");
    copyFileSync(db(backup), db(dir));
    harm(db(dir));
  };

  test.each([
    ["an empty database beside its log", (dir) => truncateSync(db(dir)), "is empty"],
    [
      "a log without its database",
      (dir) => [remove(dir, ""), ...["receipt-key", "webhook-secret"].map((file) => rmSync(join(dir, file)))],
      "is missing",
    ],
    ["only a secret", (dir) => remove(dir, "", "-wal", "-shm"), "is missing, although receipt-key"],
    ["no log", (dir) => remove(dir, "-wal"), "latest changes"],
    ["neither log nor index", (dir) => remove(dir, "-wal", "-shm"), "emptied"],
    ["a backup copied over it", (dir) => copyFileSync(db(backup), db(dir)), "another database"],
    ["text for a database", (dir) => writeFileSync(db(dir), "hello"), "not a database"],
    ["a truncated database", onBackup((file) => truncateSync(file, statSync(file).size - PAGE)), "damaged"],
    ["zeroed pages", onBackup(zeroPages), "damaged"],
  ])("with %s stops the start, and is left as it was", async (_, harm, cause) => {
    const dir = copyOf(crashed.dataDir);
    harm(dir);
    const evidence = contentsOf(dir);
    const start = launchCli(["serve"], { env: { ...crashed.settings, DATA_DIR: dir } });
    onTestFinished(() => void start.child.kill("SIGKILL"));
    expect(await start.exited).toMatchObject({ code: 1, stderr: expect.stringMatching(`${cause}.*loopgate restore`) });
    expect(contentsOf(dir)).toEqual(evidence);
  });

  test("passes doctor unchanged, where a warning is no failure, and fails it with zeroed pages", async () => {
    const dir = copyOf(crashed.dataDir);
    const doctor = () => runCli(["doctor"], { env: { DATA_DIR: dir, RETENTION: "6m" } });
    expect(await doctor()).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^warn .*RETENTION.*^ok .*integrity check/ms),
    });
    expect(contentsOf(dir)).toEqual(contentsOf(crashed.dataDir));
    onBackup(zeroPages)(dir);
    expect(await doctor()).toMatchObject({ code: 1, stdout: expect.stringMatching(/FAIL .*damaged.*restore/) });
  });
});

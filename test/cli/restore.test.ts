import { copyFileSync, mkdirSync, readdirSync, rmSync, statSync, truncateSync, watch } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { tempDir } from "../engine/helpers.ts";
import { contentsOf, copyOf, zeroPages } from "../support/damage.ts";
import { startLoopgate } from "../support/loopgate.ts";
import { BIN, launch, launchCli, ROOT, runCli } from "../support/process.ts";

let server;
let backup;
let loop;
beforeAll(async () => {
  server = await startLoopgate();
  backup = join(server.home, "backup");
  loop = await server.create();
  await server.decide(loop, 0, true);
  await Promise.all(Array.from({ length: 20 }, () => server.create({ loop_description: "long ".repeat(2000) })));
  expect(await runCli(["backup", backup], { cwd: server.home })).toMatchObject({ code: 0 });
});
afterAll(() => server.close());

const restore = (from, DATA_DIR = server.dataDir) => runCli(["restore", from], { env: { DATA_DIR } });
const setAside = (dir) => readdirSync(dir).filter((name) => name.startsWith("replaced-"));
const withLittleRoom = (args, DATA_DIR) =>
  launch("prlimit", ["--fsize=50000", process.execPath, BIN, ...args], { env: { DATA_DIR } }).exited;

function expectRefusal({ code, stderr }, reason) {
  expect(stderr).toMatch(reason);
  expect(code).toBeGreaterThan(0);
}

test("a restore waits for the server to stop, keeps what it replaces, and can be repeated and undone", async () => {
  const later = await server.create();
  const statusOfLater = async () => (await server.request("GET", `/v1/loop/status/${later.loop_id}`)).status;
  expectRefusal(await restore(backup), /running.*stop it/);
  expect(await statusOfLater()).toBe(200);

  await server.kill();
  const [crashed, saved] = [contentsOf(server.dataDir), contentsOf(backup)];
  expect(await restore(backup)).toMatchObject({ code: 0 });
  const aside = join(server.dataDir, setAside(server.dataDir)[0]);
  expect(await restore(backup)).toMatchObject({ code: 0 });
  expect(setAside(server.dataDir)).toHaveLength(2);
  expect([contentsOf(aside), contentsOf(backup)]).toEqual([crashed, saved]);
  expect(contentsOf(server.dataDir)["webhook-secret"]).toBe(saved["webhook-secret"]);
  await server.start();
  expect(await server.result(loop)).toMatchObject({ status: "ACCEPTED" });
  expect(await statusOfLater()).toBe(404);

  await server.kill();
  expect(await restore(aside)).toMatchObject({ code: 0 });
  await server.start();
  expect(await statusOfLater()).toBe(200);
});

test.each([
  ["missing", (dir) => rmSync(dir, { recursive: true }), /no store/],
  ["partial", (_, file) => rmSync(file), /is missing/],
  ["empty", (_, file) => truncateSync(file), /is empty/],
  ["cut short", (_, file) => truncateSync(file, statSync(file).size - 1000), /damaged/],
  ["damaged", (_, file) => zeroPages(file), /damaged/],
])("a backup that is %s is refused", async (_, harm, reason) => {
  const [bad, dataDir] = [copyOf(backup), copyOf(backup)];
  harm(bad, join(bad, "loopgate.db"));
  expectRefusal(await restore(bad, dataDir), reason);
  expect([contentsOf(dataDir), setAside(dataDir)]).toEqual([contentsOf(backup), []]);
});

test("a released store restores into a new DATA_DIR, but nothing restores onto itself", async () => {
  const released = tempDir();
  copyFileSync(join(ROOT, "test/releases/v1/loopgate.db"), join(released, "loopgate.db"));
  expect(await restore(released, join(tempDir(), "new"))).toMatchObject({ code: 0 });
  expectRefusal(await restore(released, released), /DATA_DIR itself/);
});

test.skipIf(process.platform !== "linux")("a backup or a restore that runs out of disk leaves nothing", async () => {
  const parent = tempDir();
  mkdirSync(join(parent, "mounted"));
  for (const name of ["new", "mounted"]) {
    expectRefusal(await withLittleRoom(["backup", join(parent, name)], backup), /No backup was made.*free space/);
  }
  expect(readdirSync(parent, { recursive: true })).toEqual(["mounted"]);

  const dataDir = copyOf(backup);
  expectRefusal(await withLittleRoom(["restore", backup], dataDir), /Nothing was restored.*free space/);
  expect(readdirSync(dataDir).sort()).toEqual([...readdirSync(backup), "lock"].sort());
});

test("a killed backup is whole or absent", async () => {
  const parent = tempDir();
  const running = launchCli(["backup", join(parent, "copy")], { env: { DATA_DIR: backup } });
  const watcher = watch(parent, () => running.child.kill("SIGKILL"));
  await running.exited;
  watcher.close();
  const [left] = readdirSync(parent);
  expect(left).toMatch(/^copy(\.\w+\.partial)?$/);
  const { code } = await restore(join(parent, "copy"), tempDir());
  expect(code === 0).toBe(left === "copy");
});

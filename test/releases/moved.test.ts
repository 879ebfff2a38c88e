// Every case of all-kinds.test.ts and v2-cases.ts once more, after `loopgate move` was killed half-way and run again.
// The recording's ids are fixed, so an engine at TEST_RESONATE_URL must be new for each run.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import Libsql from "libsql";
import { afterAll, describe, expect, test, vi } from "vitest";
import { startEngineServer } from "../support/engine-server.ts";
import { killMoveAfter } from "../support/move.ts";
import { runCli } from "../support/process.ts";
import { hasPostgres, hasRemoteEngine, remoteStores } from "../support/stores.ts";
import { pathOf } from "./open.ts";
import { beforeServing } from "./reopen.ts";
import { testVersion2 } from "./v2-cases.ts";

const realNow = Date.now;
const endings = [];
afterAll(() => Promise.all(endings.map((end) => end())));

async function move(cwd, now) {
  const behind = realNow() - now;
  if (hasRemoteEngine) {
    // A real engine's clock cannot be set to the recording's, so the timeouts are shifted to the engine's.
    const db = new Libsql(join(cwd, ".loopgate/loopgate.db"));
    db.exec(`UPDATE promises SET timeout_at = timeout_at + ${behind}, settled_at = settled_at + ${behind}`);
    db.close();
  } else {
    const clock = vi.spyOn(Date, "now").mockImplementation(() => realNow() - behind);
    endings.push(() => clock.mockRestore());
  }
  const engine = hasRemoteEngine ? undefined : await startEngineServer();
  const { env, drop } = await remoteStores(engine?.url);
  endings.push(() => Promise.all([drop(), engine?.close()]));

  await killMoveAfter("Copying ended loops", { env, cwd });
  expect(await runCli(["move"], { env, cwd })).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Moved/) });
  return env;
}

if (hasPostgres) {
  // Test files share their modules, so the step is put back, and the query gives the cases a module of their own.
  const { run } = beforeServing;
  beforeServing.run = move;
  await import("./all-kinds.test.ts?moved").finally(() => Object.assign(beforeServing, { run }));
  // These run last, since moving sets this process's clock to the recording's.
  const RECEIPT_KEY = readFileSync(pathOf("v2", "receipt-key"), "utf8").trim();
  describe("version 2", () => testVersion2(async (cwd, now) => ({ ...(await move(cwd, now)), RECEIPT_KEY })));
} else test.skip("a moved recording needs TEST_DATABASE_URL");

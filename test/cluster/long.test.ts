import { expect, test } from "vitest";
import { planOf } from "../support/plans.ts";
import { runCli } from "../support/process.ts";
import { serveAlone } from "../support/setup.ts";
import { hasPostgres } from "../support/stores.ts";
import { cluster } from "./cluster.ts";

test.runIf(hasPostgres)("long texts go along in a move, open or ended", { timeout: 150_000 }, async () => {
  const old = await serveAlone();
  const text = planOf(6000);
  const [open, ended] = await Promise.all([0, 1].map(() => old.create({ loop_description: text })));
  await old.cancel(ended);
  await old.kill("SIGTERM");

  const { env, join } = await cluster();
  expect(await runCli(["move"], { env, cwd: old.home })).toMatchObject({ code: 0 });
  const server = await join();
  await server.decide(open, 0, true);
  expect(await server.result(open)).toMatchObject({ outcome: "accepted" });
  for (const loop of [open, ended]) expect((await server.record(loop)).loop_description === text).toBe(true);
});

import { describe, expect, test } from "vitest";
import { runCli } from "../support/process.ts";
import { serveAlone } from "../support/setup.ts";
import { hasPostgres } from "../support/stores.ts";
import { cluster } from "./cluster.ts";

const redeem = (server, { loop_id }, use_id) =>
  server.request("POST", `/v1/loop/redeem/${loop_id}`, { body: { use_id } });

describe.runIf(hasPostgres)("redeeming", () => {
  test("goes along in a move, and has one winner among processes", { timeout: 150_000 }, async () => {
    const old = await serveAlone();
    const [spent, stale, ...unspent] = await Promise.all(
      Array.from({ length: 8 }, async () => {
        const loop = await old.create();
        await old.decide(loop, 0, true);
        await old.result(loop);
        return loop;
      }),
    );
    const { data } = await redeem(old, spent, "first");
    await old.create({ supersedes: stale.loop_id });
    await old.kill("SIGTERM");

    const { env, join } = await cluster();
    expect(await runCli(["move"], { env, cwd: old.home })).toMatchObject({ code: 0 });
    const both = await Promise.all([join(), join()]);
    expect(await redeem(both[0], spent, "second")).toMatchObject({ status: 409, error: { code: "already_used" } });
    expect(await redeem(both[1], spent, "first")).toMatchObject({ status: 200, data });
    expect(await redeem(both[0], stale, "first")).toMatchObject({ status: 409, error: { code: "closed" } });
    for (const loop of unspent) {
      const replies = await Promise.all([...both, ...both].map((server, use) => redeem(server, loop, `${use}`)));
      expect(replies.map(({ status }) => status).sort()).toEqual([200, 409, 409, 409]);
    }
  });
});

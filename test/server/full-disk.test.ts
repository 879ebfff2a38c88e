import { execFileSync } from "node:child_process";
import { statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { readiness, serveAlone, whenReady, workspace } from "../support/setup.ts";

/** Leaves the store this much room to grow. A limit on file size needs no privileges, and can be lifted again. */
function leaveRoom(server, bytes) {
  const limit = bytes === Infinity ? "unlimited" : statSync(join(server.dataDir, "loopgate.db-wal")).size + bytes;
  execFileSync("prlimit", ["--pid", String(server.pid()), `--fsize=${limit}:`]);
}

describe.skipIf(process.platform !== "linux")("a full disk", () => {
  test("gives errors and fails /readyz, and all goes on once there is room", async () => {
    const { slack, ana, bo, card, closed, told } = await workspace();
    const server = await serveAlone({ env: slack.env });
    await slack.connected();
    const loop = await server.create();
    const anas = await card(ana);
    const hurried = await server.create({ participants: [bo.id], participant_timeout: "3s" });
    const { deadline } = await server.status(hurried);

    leaveRoom(server, 0);
    expect(await server.tryCreate()).toMatchObject({ status: 503 });
    expect(await server.decide(loop, 0, false)).toMatchObject({ status: 503 });
    expect(await server.cancel(loop)).toMatchObject({ status: 503 });
    await slack.click(ana, anas, "Reject");
    await told(ana, /could not record your answer/);
    await slack.until(() => Date.now() > Date.parse(deadline));
    expect(await server.request("GET", "/readyz")).toMatchObject({
      status: 503,
      message: expect.stringMatching(/disk/),
    });
    expect(await server.status(loop)).toMatchObject({ status: "PENDING", participants: [{ accept: null }] });

    leaveRoom(server, Infinity);
    await whenReady(server);
    expect(await server.result(hurried)).toMatchObject({ outcome: "timed_out" });
    await slack.click(ana, anas, "Approve");
    await closed(anas, "Approved");
  });

  test("is not hidden by a request that needed no write, nor by room for a page or two", async () => {
    const server = await serveAlone();
    const loop = await server.create();
    await server.decide(loop, 0, true);
    await server.result(loop);
    leaveRoom(server, 10_000);
    expect(await server.tryCreate()).toMatchObject({ status: 503 });
    expect(await server.decide(loop, 0, true)).toMatchObject({ status: 200 });
    expect(await readiness(server)).toBe(503);
  });

  test("reached under load, then kill -9, keeps everything that was acknowledged", async () => {
    const server = await serveAlone();
    leaveRoom(server, 1_500_000);
    const created = [];
    const decided = [];
    async function writeUntilRefused() {
      for (;;) {
        const { status, data } = await server.tryCreate();
        if (status !== 200) return status;
        created.push(data.loop_data);
        if ((await server.decide(data.loop_data, 0, true)).status === 200) decided.push(data.loop_data);
      }
    }
    expect(await Promise.all(Array.from({ length: 4 }, writeUntilRefused))).toEqual([503, 503, 503, 503]);
    expect(decided.length).toBeGreaterThan(0);

    await server.restart();
    for (const loop of decided) expect(await server.result(loop)).toMatchObject({ status: "ACCEPTED" });
    for (const loop of created) expect(await server.decide(loop, 0, true)).toMatchObject({ status: 200 });
    expect(await readiness(server)).toBe(200);
  });
});

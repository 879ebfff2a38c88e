import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCli } from "../support/process.ts";
import { serveAlone, workspace } from "../support/setup.ts";

test("a backup taken under writes restores every earlier answer, the secrets and working cards", async () => {
  const { slack, ana, bo, card, closed } = await workspace({ mode: "http" });
  const server = await serveAlone({ env: { ...slack.env, API_KEY: "" } });
  const key = readFileSync(join(server.dataDir, "api-key"), "utf8").trim();
  const waiting = await server.create({ participants: [ana.email, bo.email] }, { key });
  const bos = await card(bo);
  await server.decide(waiting, 0, true);

  const decided = [];
  let writing = true;
  const writers = Array.from({ length: 2 }, async () => {
    while (writing) {
      const loop = await server.create({ participants: ["outside@example.com"] }, { key });
      expect(await server.decide(loop, 0, true)).toMatchObject({ status: 200 });
      decided.push(loop);
    }
  });
  await expect.poll(() => decided.length).toBeGreaterThan(20);
  const before = [...decided];
  const { code } = await runCli(["backup", "copy"], { cwd: server.home });
  writing = false;
  await Promise.all(writers);
  await server.kill();
  expect(code).toBe(0);
  expect(decided.length).toBeGreaterThan(before.length);

  const copy = join(server.home, "copy");
  expect(readdirSync(copy).sort()).toEqual(["api-key", "loopgate.db", "receipt-key", "webhook-secret"]);
  for (const name of ["", ...readdirSync(copy)]) expect(statSync(join(copy, name)).mode & 0o077).toBe(0);
  const restored = await serveAlone({ env: { ...slack.env, API_KEY: "", DATA_DIR: copy } });
  for (const loop of before) expect(await restored.result(loop)).toMatchObject({ status: "ACCEPTED" });
  expect(await restored.list(`?participant=${ana.email}`, { key })).toMatchObject([{ status: "PENDING" }]);
  slack.deliverTo(restored.url);
  await slack.click(bo, bos, "Approve");
  await closed(bos, "2 of 2 approved");
  expect(slack.messages(bo)).toHaveLength(1);
});

test("a backup never overwrites, and says so when there is nothing here to copy", async () => {
  const server = await serveAlone();
  for (const [destination, env, reason] of [
    [server.dataDir, {}, /is not empty/],
    ["copy", { DATA_DIR: "elsewhere" }, /no store/],
    ["copy", { RESONATE_URL: server.url }, /in that engine/],
  ]) {
    const { code, stderr } = await runCli(["backup", destination], { cwd: server.home, env });
    expect(code).toBeGreaterThan(0);
    expect(stderr).toMatch(reason);
  }
  expect(readdirSync(server.home)).toEqual([".loopgate"]);
});

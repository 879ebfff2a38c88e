import { once } from "node:events";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import pg from "pg";
import { describe, expect, onTestFinished, test } from "vitest";
import { HOUR } from "../../src/common/duration.ts";
import { lockDirectory } from "../../src/sqlite/lock.ts";
import { scratchDirectory } from "../support/callers.ts";
import { clockAt } from "../support/loopgate.ts";
import { killMoveAfter } from "../support/move.ts";
import { runCli } from "../support/process.ts";
import { serveAlone, workspace } from "../support/setup.ts";
import { hasPostgres } from "../support/stores.ts";
import { cluster, testEngine } from "./cluster.ts";
import { startProxy } from "./proxy.ts";

const MANY_STARTS = { timeout: 150_000 };
const bytesOf = ({ dataDir }) =>
  ["loopgate.db", "loopgate.db-wal"].map((file) => readFileSync(join(dataDir, file), "base64"));
const move = (old, env) => runCli(["move"], { env, cwd: old.home });
const serveIn = (old, env = {}) => runCli(["serve"], { env: { PORT: "0", ...env }, cwd: old.home });
const refusal = (pattern) => ({ code: 1, stderr: expect.stringMatching(pattern) });

async function receiver() {
  const paths = [];
  const server = createServer((request, response) => {
    paths.push(request.url);
    response.end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return { paths, url: `http://127.0.0.1:${server.address().port}` };
}

describe.runIf(hasPostgres)("loopgate move", () => {
  test.for(["no server", "a worker"])(
    "killed half-way with %s on the target, loses and repeats nothing",
    MANY_STARTS,
    async (who) => {
      const { slack, ana, bo, cy, card, closed } = await workspace();
      const hooks = await receiver();
      const shared = { ...slack.env, WEBHOOK_ALLOW_HOSTS: "127.0.0.1" };
      // An hour behind, so that a deadline passes between the stop and the move.
      const old = await serveAlone({
        env: { ...shared, ...clockAt(Date.now() - HOUR) },
        timings: { slackGap: 10, slackTally: 100 },
      });
      await slack.connected();
      const both = { participants: [ana.email, bo.email], participant_timeout: 24 * HOUR };
      const create = (loop_name, fields = {}, options = {}) => old.create({ loop_name, ...both, ...fields }, options);

      const ended = await create("Ended", { callback_url: `${hooks.url}/ended`, participants: [ana.email] });
      const endedCard = await card(ana, "Ended");
      await slack.click(ana, endedCard, "Approve");
      await closed(endedCard, /Approved/);
      await expect.poll(async () => (await old.status(ended)).callback.state).not.toBe("pending");
      const keyed = ["Half", { callback_url: `${hooks.url}/half` }, { headers: { "idempotency-key": "half" } }];
      const half = await create(...keyed);
      const require = [
        { name: "First", from: [ana.email] },
        { name: "Second", from: [cy.email], stage: 2 },
      ];
      const staged = await create("Staged", { participants: undefined, require });
      // This rejection stops the first clock, and the loop goes on by the second.
      const quorum = await create("Quorum", { required_approvals: 1, veto: false });
      await old.decide(quorum, 0, false);
      const draft = await create("Draft", { concurrency_key: "plan" });
      const revised = await create("Revised", { concurrency_key: "plan" });
      for (const title of ["Half", "Quorum", "Revised"]) await card(bo, title);
      for (const title of ["Half", "Staged", "Revised"]) await card(ana, title);
      await old.decide(half, 0, true);
      const late = await create("Late", { participant_timeout: HOUR / 2 });
      await old.decide(late, 0, true);
      await card(bo, "Late");
      const results = await Promise.all([ended, draft].map(old.result));
      await expect.poll(async () => (await old.metrics()).tasks_in_progress).toBe(0);
      expect((await old.status(late)).status).toBe("PENDING");
      await old.kill();
      const [stored, posted] = [bytesOf(old), slack.allMessages().length];

      const { env, join: joinAs } = await cluster({ ...shared, PUBLIC_URL: old.url });
      if (who === "a worker") await joinAs("worker");
      // So few loops could be moved before the kill lands. The move is held at the step after the loops in flight.
      const proxy = await startProxy(env.DATABASE_URL);
      proxy.freezeAt("SET idempotency_key");
      const step = who === "a worker" ? "Copying loops in flight" : "Copying answers";
      await killMoveAfter(step, { env: { ...env, DATABASE_URL: proxy.url }, cwd: old.home });
      proxy.cut();
      expect(await serveIn(old, { ...env, API_KEY: "a-key" })).toMatchObject(refusal(/move .* has not finished/));
      expect(await serveIn(old)).toMatchObject(refusal(/decided twice/));
      const moved = await move(old, env);
      expect(moved).toMatchObject({ code: 0, stdout: expect.stringContaining("5 in flight and 2 ended") });
      expect(moved.stderr).toContain("Reading every loop back: 7 of 7\n");
      expect(bytesOf(old)).toEqual(stored);

      const server = await joinAs();
      await slack.connected();
      expect(await Promise.all([ended, draft].map(server.result))).toEqual(results);
      expect(await server.result(late)).toMatchObject({ outcome: "timed_out" });
      expect((await server.status(late)).participants.map(({ accept }) => accept)).toEqual([true, null]);
      expect((await server.create({ loop_name: "Half", ...both, ...keyed[1] }, keyed[2])).loop_id).toBe(half.loop_id);
      const halfCard = await card(bo, "Half");
      await slack.click(bo, halfCard, "Approve");
      await slack.click(bo, await card(bo, "Quorum"), "Reject");
      await slack.click(ana, await card(ana, "Staged"), "Approve");
      await slack.click(cy, await card(cy, "Staged"), "Approve");
      await server.create({ ...both, concurrency_key: "plan", loop_name: "Third", participants: [cy.email] });
      const outcomes = () =>
        Promise.all([half, quorum, staged, revised].map(async (loop) => (await server.result(loop)).outcome));
      expect(await outcomes()).toEqual(["accepted", "rejected", "accepted", "canceled"]);
      await closed(halfCard, /Approved/);
      await card(cy, "Third");
      await expect.poll(() => hooks.paths).toEqual(["/ended", "/half"]);
      expect(slack.allMessages()).toHaveLength(posted + 2);

      await expect.poll(() => server.list("?status=pending")).toHaveLength(1);
      expect(await move(old, env)).toMatchObject({ code: 0, stdout: expect.stringContaining("already been moved") });
      expect(await server.list("?status=pending")).toHaveLength(1);
    },
  );

  test("names the generated secrets to carry over, and with them the old key owns its loops", MANY_STARTS, async () => {
    const old = await serveAlone({ env: { API_KEY: "" } });
    const secrets = Object.fromEntries(
      ["API_KEY", "WEBHOOK_SECRET", "RECEIPT_KEY"].map((name) => [
        name,
        readFileSync(join(old.dataDir, name.toLowerCase().replace("_", "-")), "utf8").trim(),
      ]),
    );
    const caller = { key: secrets.API_KEY, headers: { "idempotency-key": "one" } };
    const loop = await old.create({}, caller);
    const { keys } = await old.request("GET", "/.well-known/jwks.json");
    await old.kill("SIGTERM");
    const { env, join: joinAs } = await cluster();
    const { stdout, stderr } = await move(old, env);
    for (const [name, secret] of Object.entries(secrets)) {
      expect(stdout).toMatch(new RegExp(`${name}: .*the line in ${old.dataDir}`));
      expect(stdout + stderr).not.toContain(secret);
    }
    expect((await move(old, { ...env, ...secrets })).stdout).not.toContain("the line in");
    const server = await joinAs("all", secrets);
    expect((await server.create({}, caller)).loop_id).toBe(loop.loop_id);
    expect((await server.request("GET", "/.well-known/jwks.json")).keys).toEqual(keys);
  });

  test("refuses what would split or mix loops, and lets the operator go back", MANY_STARTS, async () => {
    const engine = await testEngine();
    const [taken, first, second] = await Promise.all([1, 2, 3].map(() => cluster({}, engine)));
    const [old, other] = await Promise.all([serveAlone(), taken.join()]);
    const [loop] = await Promise.all([old.create(), other.create()]);
    expect(await move(old, {})).toMatchObject(refusal(/Set both RESONATE_URL and DATABASE_URL/));
    expect(await move(old, first.env)).toMatchObject(refusal(/server is running/));
    await old.kill();
    expect(await move(old, taken.env)).toMatchObject(refusal(/another installation/));
    const takenGroup = { ...first.env, RESONATE_GROUP: taken.env.RESONATE_GROUP };
    expect(await move(old, takenGroup)).toMatchObject(refusal(/in use with another catalog/));
    await engine.stop();
    expect(await move(old, first.env)).toMatchObject(refusal(/RESONATE_URL does not answer.*Nothing was moved/));
    await engine.start();
    lockDirectory(old.dataDir)();
    const backup = join(old.home, "backup");
    expect((await runCli(["backup", backup], { cwd: old.home })).code).toBe(0);

    expect((await move(old, first.env)).code).toBe(0);
    // Taking the lock is the first thing that every release does.
    expect(() => lockDirectory(old.dataDir)).toThrow();
    expect(await move(old, second.env)).toMatchObject(refusal(/another database/));
    expect((await runCli(["doctor"], { cwd: old.home })).stdout).toMatch(/FAIL.*given to `loopgate move`/);
    expect(await runCli(["restore", backup], { cwd: old.home })).toMatchObject(refusal(/given to `loopgate move`/));

    rmSync(join(old.dataDir, "moved"));
    await old.start();
    await old.decide(loop, 0, false);
    expect((await old.result(loop)).outcome).toBe("rejected");
    await old.kill();
    expect(await move(old, first.env)).toMatchObject(refusal(/another move's/));
    expect(await move(old, second.env)).toMatchObject(refusal(/already holds loops of this store/));
  });

  test("takes along a loop that a rule allowed", MANY_STARTS, async () => {
    const file = join(scratchDirectory(), "policies.yml");
    writeFileSync(
      file,
      "policies: { p: { participants: [a@example.com], rules: [{ name: R, when: true, then: allow }] } }",
    );
    const old = await serveAlone({ env: { POLICY_FILE: file } });
    const loop = await old.create({ policy: "p", participants: undefined });
    const result = await old.result(loop);
    expect(result).toMatchObject({ outcome: "accepted", rule: "R", automatic: true });
    await old.kill("SIGTERM");
    const { env, join: joinAs } = await cluster();
    expect((await move(old, env)).code).toBe(0);
    expect(await (await joinAs()).result(loop)).toEqual(result);
  });

  test("does not finish if a loop does not read back", async () => {
    const old = await serveAlone();
    const loop = await old.create();
    await old.kill();
    const { env, join: joinAs } = await cluster();
    await (await joinAs()).kill();
    const database = new pg.Client(env.DATABASE_URL);
    await database.connect();
    onTestFinished(() => database.end());
    await database.query(`
      CREATE FUNCTION lose() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
      CREATE TRIGGER lose BEFORE INSERT ON loopgate_people FOR EACH ROW EXECUTE FUNCTION lose()`);
    expect(await move(old, env)).toMatchObject(refusal(`loop ${loop.loop_id} did not read back`));
    await database.query("DROP TRIGGER lose ON loopgate_people");
    expect((await move(old, env)).stdout).toMatch(/^Moved/);
  });
});

import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { never, testEngine } from "./helpers.js";

/** Something on a port that is not a working Postgres. */
async function brokenPostgres(onConnection) {
  const open = new Set();
  let connections = 0;
  const server = createServer((socket) => {
    connections++;
    open.add(socket);
    socket.on("error", () => {}).on("close", () => open.delete(socket));
    onConnection(socket.resume());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const source = { kind: "postgres", url: `postgres://ana:hunter2@127.0.0.1:${server.address().port}/loops` };
  return { source, open, connections: () => connections };
}

test("a Postgres that is down fails requests, is tried again, and is logged once without its password", async () => {
  const { source, connections } = await brokenPostgres((socket) => socket.destroy());
  const engine = testEngine(source);
  await expect(engine.settled("root", never())).rejects.toThrow();
  await expect.poll(connections).toBeGreaterThan(3);
  expect(engine.logs).toHaveLength(1);
  expect(JSON.stringify(engine.logs)).not.toContain("hunter2");
});

test("stopping closes a connection that Postgres never answered", async () => {
  const { source, open } = await brokenPostgres(() => {});
  const engine = testEngine(source);
  await expect.poll(() => open.size).toBe(1);
  await engine.stop();
  await expect.poll(() => open.size).toBe(0);
});

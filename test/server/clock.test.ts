import { expect, test } from "vitest";
import { clockAt } from "../support/loopgate.ts";
import { serveAlone } from "../support/setup.ts";

const YEAR = 365 * 24 * 3_600_000;

test("a clock that steps back reopens no loop that timed out, and new loops still wait", async () => {
  const server = await serveAlone();
  const loop = await server.create({ participants: ["a@example.com", "b@example.com"] });
  await server.restart(clockAt(Date.now() + 10 * YEAR));
  const result = await server.result(loop);
  expect(result).toMatchObject({ outcome: "timed_out" });

  await server.restart(clockAt(Date.now()));
  for (const seat of [0, 1]) expect(await server.decide(loop, seat, true)).toMatchObject({ status: 409 });
  expect(await server.result(loop)).toEqual(result);
  const fresh = await server.create();
  expect(await server.decide(fresh, 0, true)).toMatchObject({ status: 200 });
  expect(await server.result(fresh)).toMatchObject({ status: "ACCEPTED" });
});

import { expect, onTestFinished, test } from "vitest";
import { reopen } from "./reopen.ts";

test.for([
  ["v1-all-kinds", "accepted", [200, 409, 200]],
  ["v2", "accepted", [200, 409, 200]],
  ["v2", "outdated", [409, 409, 409]],
] as const)("redeeming what %s stored as '%s' gives %j", async ([name, title, statuses]) => {
  const { server, loop, close } = await reopen(name);
  onTestFinished(close);
  const path = `/v1/loop/redeem/${loop(title).loop_id}`;
  for (const [at, use_id] of ["a", "b", "a"].entries())
    expect((await server.request("POST", path, { body: { use_id } })).status).toBe(statuses[at]);
});

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { reviewers } from "../harness/driver.mjs";
import { repeat, turns } from "../harness/measure.mjs";
import { scratchDirectory } from "../harness/processes.mjs";
import { cpuMs } from "../harness/usage.mjs";

const RULES = 50;
const fields = { type: "object", properties: { amount: { type: "number" }, purpose: { type: "string" } } };
const own = { participants: reviewers(3), participant_timeout: "1d", fields };
const list = Array.from({ length: RULES }, (_, n) => ({
  name: `Rule ${n + 1}`,
  when: `values.purpose.startsWith("Lap") && values.amount > ${(RULES - n) * 100}`,
  participants: reviewers(3),
}));
const POLICIES = { none: own, fifty: { ...own, rules: list } };

/** A create under 50 rules, of which only the last matches, against one under none. Both ask three people. */
export async function rules({ options: { rounds, quick }, figures, start }) {
  const POLICY_FILE = join(scratchDirectory(), "policies.yml");
  writeFileSync(POLICY_FILE, JSON.stringify({ policies: POLICIES }));
  const server = await start("loopgate", { env: { POLICY_FILE } });
  const create = (policy) =>
    server.api("POST", "/v1/loop/create", { policy, values: { amount: 150, purpose: "Laptop" } });
  const { loop_id } = (await create("fifty")).loop_data;
  assert.equal((await server.api("POST", `/v1/loop/cancel/${loop_id}`, {})).result.rule, `Rule ${RULES}`);

  const count = quick ? 500 : 2000;
  for (const policy of Object.keys(POLICIES)) await repeat({ callers: 8, count }, () => create(policy));
  for (const policy of turns(rounds, Object.keys(POLICIES))) {
    await server.quiet();
    const before = cpuMs(server.pid);
    await repeat({ callers: 8, count }, () => create(policy));
    await server.quiet();
    figures.add("CPU ms per create", policy, (cpuMs(server.pid) - before) / count);
  }
  await server.close();
}

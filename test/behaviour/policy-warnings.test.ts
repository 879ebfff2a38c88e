import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchDirectory } from "../support/callers.ts";
import { AGENT_KEY, KEY } from "../support/loopgate.ts";
import { runCli } from "../support/process.ts";
import { serveWithSlack } from "../support/setup.ts";

test("an operator hears of a duration with no unit, and of a bound full key", async () => {
  const POLICY_FILE = join(scratchDirectory(), "policies.yml");
  const policies = { prod: { participants: ["ana@example.com"], participant_timeout: 3600 } };
  writeFileSync(POLICY_FILE, JSON.stringify({ policies, keys: { ci: ["prod"], bot: ["prod"] } }));
  const { server } = await serveWithSlack({
    env: { POLICY_FILE, API_KEY: `ci:${KEY}`, AGENT_API_KEY: `bot:${AGENT_KEY}` },
  });
  const run = (command) => runCli([command], { env: server.settings, cwd: server.home });
  const [doctor, listed] = await Promise.all([run("doctor"), run("policies")]);
  const unit = /participant_timeout is 3600 with no unit.*3\.6 seconds/;
  expect(listed).toMatchObject({ code: 0, stdout: expect.stringMatching(unit) });
  expect(doctor.stdout).toMatch(unit);
  expect(server.output()).toMatch(unit);
  expect(doctor.stdout.match(/warn +The key \w+ is bound/g)).toEqual([expect.stringContaining("key ci")]);
});

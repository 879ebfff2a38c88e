import { copyFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchDirectory, settingsFor } from "../support/callers.ts";
import { AGENT_KEY, KEY } from "../support/loopgate.ts";
import { BIN, launch, ROOT, runCli } from "../support/process.ts";
import { serve, workspace } from "../support/setup.ts";
import { textOf } from "../support/slack/index.ts";

test("the example gate applies the plan that two stages approved, once, and no other", async () => {
  const { slack, ana, bo, cy, card } = await workspace();
  const security = slack.addGroup({ handle: "security", users: [ana.id] });
  slack.addGroup({ handle: "oncall", users: [bo.id] });
  const keys = { API_KEY: `admin:${KEY}`, AGENT_API_KEY: `ci:${AGENT_KEY}` };
  const server = await serve({ ...slack.env, ...keys, POLICY_FILE: join(ROOT, "examples/gate.yml") });
  await slack.connected();
  const [tools, asking, applying] = [1, 2, 3].map(scratchDirectory);
  writeFileSync(join(tools, "loopgate"), `#!/bin/sh\nexec "${process.execPath}" "${BIN}" "$@"\n`, { mode: 0o755 });
  const gate = (args, cwd, env = {}) =>
    launch("sh", [join(ROOT, "examples/gate.sh"), ...args], {
      cwd,
      env: { ...env, PATH: `${tools}:${process.env.PATH}` },
    }).exited;

  const asked = gate(["ask", cy.email], asking, settingsFor(server, AGENT_KEY));
  for (const person of [ana, bo]) await slack.click(person, await card(person), "Approve");
  expect(await asked).toMatchObject({ code: 0 });
  expect((await server.request("GET", "/v1/records")).data.records).toMatchObject([
    {
      policy: { name: "apply-plan" },
      require: [
        { name: "Security", from: [ana.email], count: 1, stage: 1 },
        { name: "On call", from: [bo.email], count: 1, stage: 2 },
      ],
      groups: [{ id: security.id, requirement: "Security", members: [ana.email] }, { requirement: "On call" }],
    },
  ]);
  writeFileSync(join(applying, "jwks.json"), (await server.request("GET", "/.well-known/jwks.json")).text);
  const apply = () => gate(["apply"], applying, settingsFor(server, AGENT_KEY));

  // As Markdown, this plan would be shown as "echo date".
  const drawn = { policy: "apply-plan", requester: cy.email, loop_name: "Drawn", loop_description: "echo `date`" };
  const create = (fields) =>
    server.request("POST", "/v1/loop/create", { key: AGENT_KEY, body: { ...drawn, ...fields } });
  expect(await create({ format: "markdown" })).toMatchObject({ status: 400, text: expect.stringContaining("format") });
  await create({ defaults: { format: "markdown" } });
  expect(textOf(await card(ana, "Drawn"))).toContain("echo `date`");

  // People read one plan, and the subject is another.
  writeFileSync(join(applying, "plan.txt"), "replicas = 0");
  const terms = ["--policy", "apply-plan", "--requester", cy.email, "--receipt", "plan.receipt"];
  const unseen = runCli(["ask", "Swapped", ...terms, "--description", "replicas = 3", "--subject-file", "plan.txt"], {
    cwd: applying,
    env: settingsFor(server, AGENT_KEY),
  });
  for (const person of [ana, bo]) await slack.click(person, await card(person, "Swapped"), "Approve");
  expect(await unseen).toMatchObject({ code: 0 });
  expect(await apply()).toMatchObject({ code: 1, stderr: expect.stringContaining("approved text is not") });

  copyFileSync(join(asking, "plan.receipt"), join(applying, "plan.receipt"));
  const plan = readFileSync(join(asking, "plan.txt"), "utf8");

  writeFileSync(join(applying, "plan.txt"), plan.replace("3", "4"));
  expect(await apply()).toMatchObject({ code: 1, stderr: expect.stringContaining("digest") });
  expect(existsSync(join(applying, "applied.txt"))).toBe(false);

  writeFileSync(join(applying, "plan.txt"), plan);
  expect(await apply()).toMatchObject({ code: 0, stderr: "" });
  expect(readFileSync(join(applying, "applied.txt"), "utf8")).toBe(plan);
  expect(await apply()).toMatchObject({ code: 1, stderr: expect.stringContaining("was used") });
});

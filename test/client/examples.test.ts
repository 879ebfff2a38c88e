import { join } from "node:path";
import { expect, test } from "vitest";
import { mockServer, node, rejectWith, scratchDirectory, settingsFor } from "../support/callers.ts";
import { AGENT_KEY } from "../support/loopgate.ts";
import { ROOT } from "../support/process.ts";
import { serveWithSlack } from "../support/setup.ts";
import { textOf } from "../support/slack/index.ts";

const steps = (output) => output.match(/^\w+(?=: working)/gm) ?? [];

function pipeline(server, cwd, flags = [], env = {}) {
  const args = [join(ROOT, "examples/multi-agent/main.mjs"), "tide tables", "--channel", "#deploys", ...flags];
  return node(args, { cwd, env: { ...settingsFor(server, AGENT_KEY), ...env } });
}

test("the plain-fetch agent redrafts until it is accepted", async () => {
  const world = await serveWithSlack();
  const { server, slack, ana, card } = world;
  const agent = node([join(ROOT, "examples/redraft.mjs"), ana.email], { env: settingsFor(server, AGENT_KEY) });
  await rejectWith(world, ana, await card(ana, "draft 1"), "mention the price");
  const second = await card(ana, "draft 2");
  expect(textOf(second)).toContain("mention the price");
  await slack.click(ana, second, "Approve");
  expect(await agent.exited).toMatchObject({ code: 0, stdout: expect.stringMatching(/Accepted:.*the price/s) });
});

test("the plain-fetch agent stops after three rejections, and each redraft revises the last", async () => {
  const world = await serveWithSlack();
  const { server, ana, card } = world;
  const agent = node([join(ROOT, "examples/redraft.mjs"), ana.email], { env: settingsFor(server, AGENT_KEY) });
  for (const shown of ["draft 1", "Version 2", "Version 3"]) await rejectWith(world, ana, await card(ana, shown), "no");
  expect(await agent.exited).toMatchObject({ code: 1, stderr: expect.stringContaining("all 3 drafts") });
});

test("after --crash only the writer runs again, and after kill -9 nothing does", async () => {
  const { server, slack, ana, deploys, card } = await serveWithSlack();
  const home = scratchDirectory();
  const first = pipeline(server, home, ["--crash"]);
  const shown = await card(deploys);
  expect(textOf(shown)).toContain("[scripted]");
  expect(await pipeline(server, home).exited).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("already open"),
  });
  first.child.kill("SIGKILL");
  expect(steps((await first.exited).stdout)).toEqual(["researcher", "writer", "writer", "reviewer"]);

  const second = pipeline(server, home, ["--crash"]);
  await second.printed(/person: waiting/);
  await slack.click(ana, shown, "Approve");
  const { code, stdout } = await second.exited;
  expect([code, steps(stdout)]).toEqual([0, []]);
  expect(stdout).toMatch(/Published:\n.*tide tables/);
  expect(slack.messages(deploys)).toHaveLength(1);
});

test("with an OpenAI-compatible endpoint, a rejection's comment goes back to the writer", async () => {
  const world = await serveWithSlack();
  const { server, slack, ana, deploys, card, modal } = world;
  const model = await mockServer(({ headers }, response) =>
    headers.authorization === "Bearer right"
      ? { choices: [{ message: { content: `reply ${model.requests.length}` } }] }
      : void response.writeHead(401).end(),
  );
  const home = scratchDirectory();
  const run = (OPENAI_API_KEY) =>
    pipeline(server, home, [], { OPENAI_BASE_URL: `${model.url}/v1/`, OPENAI_MODEL: "small", OPENAI_API_KEY });
  expect(await run("wrong").exited).toMatchObject({ code: 1, stderr: expect.stringContaining("401") });

  const running = run("right");
  await slack.click(ana, await card(deploys, "draft 1"), "Reject");
  await modal(ana);
  await slack.submit(ana, { Reason: "too long" });
  await slack.click(ana, await card(deploys, "draft 2"), "Approve");
  const { code, stdout } = await running.exited;
  expect([code, steps(stdout)]).toEqual([0, ["researcher", "writer", "reviewer", "writer", "reviewer"]]);
  expect(stdout).toContain("Published:\nreply 5");
  const { url, body } = model.requests[4];
  expect([url, JSON.parse(body).model]).toEqual(["/v1/chat/completions", "small"]);
  expect(body).toMatch(/writer.*reply 3.*too long/);
});

import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { rejectWith, settingsFor } from "../support/callers.ts";
import { AGENT_KEY } from "../support/loopgate.ts";
import { launch, ROOT } from "../support/process.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { textOf } from "../support/slack/index.ts";

/** A Python that has examples/python/requirements.txt installed. */
const { TEST_PYTHON } = process.env;

describe.runIf(TEST_PYTHON)("the Pydantic AI example", () => {
  const sharedSlack = shareServerWithSlack();

  function agent(server, key = AGENT_KEY) {
    const args = [join(ROOT, "examples/python/refunds.py"), "ana@example.com"];
    const running = launch(TEST_PYTHON, args, { env: settingsFor(server, key) });
    onTestFinished(() => void running.child.kill("SIGKILL"));
    return running.exited;
  }

  test("a yes runs the tool with the arguments on the card", async () => {
    const { server, slack, ana, card } = await sharedSlack();
    const exited = agent(server);
    const shown = await card(ana);
    expect(textOf(shown)).toContain("cents: 2500");
    await slack.click(ana, shown, "Approve");
    expect(await exited).toMatchObject({ code: 0, stdout: expect.stringContaining("Refunding 2500 cents for A-1042") });
    const [{ loop_id }] = await server.list();
    const again = await server.request("POST", `/v1/loop/redeem/${loop_id}`, { body: { use_id: "again" } });
    expect(again.text).toContain("already_used");
  });

  test("a no does not, and its reason reaches the model", async () => {
    const world = await sharedSlack();
    const exited = agent(world.server);
    await rejectWith(world, world.ana, await world.card(world.ana), "Already paid back");
    expect(await exited).toMatchObject({
      code: 0,
      stdout: "[scripted] The tool said: Not approved (rejected). Already paid back\n",
    });
  });

  test("an error stops the run before the tool", async () => {
    const { server } = await sharedSlack();
    const stderr = expect.stringMatching(/RuntimeError: .*key/);
    expect(await agent(server, "a-wrong-key")).toMatchObject({ code: 1, stdout: "", stderr });
  });
});

import { expect, test } from "vitest";
import { playSession } from "../support/agent-session.ts";
import { scratchDirectory, settingsFor } from "../support/callers.ts";
import { runCli } from "../support/process.ts";
import { shareServerWithSlack } from "../support/shared.ts";

const sharedSlack = shareServerWithSlack();

test("a session of 60 calls is one thread of few cards, with every risky call among them", async () => {
  const { server, slack, ana } = await sharedSlack();
  const { stdout } = await runCli(["hook", "--host", "claude", "--print-settings", "--to", ana.email]);
  const world = { cwd: scratchDirectory(), env: settingsFor(server), slack, person: ana };
  const { cards, ...rest } = await playSession({ settings: JSON.parse(stdout), ...world });
  expect(rest).toEqual({ topLevel: 1, risky: 3, riskyAsked: 3 });
  expect(cards).toBeLessThanOrEqual(12);
}, 120_000);

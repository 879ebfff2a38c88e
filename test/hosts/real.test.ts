import { describe, expect, test } from "vitest";
import { rejectWith, settingsFor } from "../support/callers.ts";
import { reservePort } from "../support/ports.ts";
import { BIN, runCli } from "../support/process.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { textOf } from "../support/slack/index.ts";
import { PROGRAMS, start } from "./programs.ts";

const sharedSlack = shareServerWithSlack();

/** Starts a program under the settings that are printed for `host`, and gives the world that its cards go to. */
async function gate(program, host, { flags = [], change = (text) => text, env = {}, ...options } = {}) {
  const world = await sharedSlack();
  const { stdout } = await runCli(["hook", "--host", host, "--print-settings", "--to", world.ana.email, ...flags]);
  const files = { [PROGRAMS[host].file]: change(stdout) };
  const end = await start(PROGRAMS[program], { files, env: { ...settingsFor(world.server), ...env }, ...options });
  const asked = async () => {
    await expect.poll(() => world.server.list("?status=pending")).toHaveLength(1);
    return world.card(world.ana);
  };
  return { ...world, end, asked };
}

const denied = (reason) => ({ ran: false, heard: expect.stringContaining(reason) });

describe.each([
  ["claude", "claude"],
  ["codex", "codex"],
  ["gemini", "gemini"],
  ["copilot", "copilot"],
  ["copilot", "claude"],
])("%s with the settings for %s", (program, host) => {
  test("a yes runs the command", async () => {
    const { slack, ana, modal, asked, end } = await gate(program, host);
    const card = await asked();
    expect(card.text).toMatch(new RegExp(`Allow ${PROGRAMS[program].name} to use \\w+: touch made`));
    await slack.click(ana, card, "Comment…");
    await modal(ana);
    await slack.submit(ana, { Decision: "Approve", Comment: "mind the gap" });
    const { ran, heard } = await end();
    expect(ran).toBe(true);
    expect(heard.includes("mind the gap")).toBe(program !== "gemini");
  });

  test("a no does not", async () => {
    const world = await gate(program, host);
    await rejectWith(world, world.ana, await world.asked(), "not today");
    expect(await world.end()).toEqual(denied("not today"));
  });

  test("a timeout does not", async () => {
    const { end } = await gate(program, host, { flags: ["--timeout", "1s"] });
    expect(await end()).toEqual(denied("timed out"));
  });

  test("a dead server does not", async () => {
    const { end } = await gate(program, host, { env: { LOOPGATE_URL: `http://127.0.0.1:${await reservePort()}` } });
    expect(await end()).toEqual(denied("Cannot reach"));
  });

  test("a missing hook does not", async () => {
    const { end } = await gate(program, host, { change: (text) => text.replace(BIN, `${BIN}.gone`) });
    expect((await end()).ran).toBe(false);
  });

  // This pins what the docs warn of, and shows that the host reads its timeout from where the settings put it.
  const failsOpen = ["gemini", "copilot"].includes(program);
  test(`the host's own timeout ${failsOpen ? "runs it unapproved" : "does not"}`, async () => {
    const change = (text) => text.replace(/(?<="timeout(Sec)?": )\d+?(?=(000)?\b)/, "2");
    // Such a host may wait for the hook to end before it ignores the deny.
    const { end } = await gate(program, host, { change, flags: failsOpen ? ["--timeout", "5s"] : [] });
    expect((await end()).ran).toBe(failsOpen);
  });
});

test("copilot, on Claude settings with no timeout, is denied before it would run the command unapproved", async () => {
  const change = () => {
    const command = `"${process.execPath}" "${BIN}" hook --to ana@example.com`;
    return JSON.stringify({ hooks: { PreToolUse: [{ matcher: "Bash", hooks: [{ type: "command", command }] }] } });
  };
  const { end } = await gate("copilot", "claude", { change });
  expect(await end()).toEqual(denied("timed out"));
});

describe("claude's own tools", () => {
  // Without a way to prompt, Claude Code does not offer these tools. Nobody answers a prompt here.
  const args = ["--permission-prompt-tool", "stdio"];

  test("approving a plan proceeds", async () => {
    const content = "# Move the queue\n\n- Drain it **first**";
    const write = (request) => ({
      name: "Write",
      input: { file_path: /\S+\/plans\/\S+\.md/.exec(request)[0], content },
    });
    const calls = [write, { name: "ExitPlanMode", input: {} }];
    const options = { calls, args: [...args, "--permission-mode", "plan"] };
    const { slack, ana, card, asked, end } = await gate("claude", "claude", options);
    await slack.click(ana, await asked(), "Approve");
    const plan = await card(ana, "plan: Move the queue");
    expect(textOf(plan)).toContain("Drain it first");
    await slack.click(ana, plan, "Approve");
    expect((await end()).heard).toMatch(/approved (your|exiting) plan/);
  });

  test("the answers to questions go back", async () => {
    const ask = (question, multiSelect, ...labels) => ({
      question,
      header: "Choice",
      multiSelect,
      options: labels.map((label) => ({ label, description: `Use ${label}` })),
    });
    const questions = [ask("Which store?", false, "SQLite", "Postgres"), ask("Which regions?", true, "EU", "US")];
    const calls = [{ name: "AskUserQuestion", input: { questions } }];
    const { slack, ana, modal, asked, end } = await gate("claude", "claude", { calls, args });
    await slack.click(ana, await asked(), "Answer…");
    await modal(ana);
    await slack.submit(ana, {
      "Which store?": "Postgres",
      "Which regions?": ["EU", "US"],
      "Other answer to question 2": "Brazil",
    });
    expect((await end()).heard).toMatch(/Which store\?\W+Postgres\W+Which regions\?\W+EU, US, Brazil/);
  });
});

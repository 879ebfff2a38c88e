import { spawn } from "node:child_process";
import { json } from "node:stream/consumers";
import { describe, expect, onTestFinished, test } from "vitest";
import { mockServer, node, rejectWith, settingsFor } from "../support/callers.ts";
import { BIN, launch, programFor, runCli } from "../support/process.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { textOf } from "../support/slack/index.ts";

const sharedSlack = shareServerWithSlack();
const TO = ["--to", "ana@example.com"];

function hook(server, event, flags = TO) {
  const input = typeof event === "string" ? event : JSON.stringify(event);
  const { child, exited } = node([programFor("hook").script, "hook", ...flags], { env: settingsFor(server), input });
  async function answer() {
    const { code, stdout } = await exited;
    expect(code).toBe(0);
    return stdout && JSON.parse(stdout);
  }
  return { child, exited, answer };
}

const claudeEvent = (tool_name = "Bash", tool_input = { command: "make it" }) => ({
  session_id: "s",
  hook_event_name: "PreToolUse",
  tool_name,
  tool_input,
});
const having = (text) => expect.stringContaining(text);
const copilot = {
  name: "Copilot CLI",
  allow: (text) => ({ permissionDecision: "allow", permissionDecisionReason: text, additionalContext: text }),
  deny: (text) => ({ permissionDecision: "deny", permissionDecisionReason: text }),
};
const specific = (fields) => ({ hookSpecificOutput: { hookEventName: "PreToolUse", ...fields } });
const HOSTS = {
  claude: {
    name: "Claude Code",
    event: claudeEvent(),
    allow: (text) => specific(copilot.allow(text)),
    deny: (text) => specific(copilot.deny(text)),
  },
  codex: {
    name: "Codex",
    event: { turn_id: "t", ...claudeEvent() },
    allow: (text) => specific({ additionalContext: text }),
    deny: (text) => specific(copilot.deny(text)),
  },
  gemini: {
    name: "Gemini CLI",
    event: { timestamp: "now", ...claudeEvent("run_shell_command"), hook_event_name: "BeforeTool" },
    allow: (reason) => ({ decision: "allow", reason }),
    deny: (reason) => ({ decision: "deny", reason }),
  },
  copilot: { ...copilot, event: { sessionId: "s", timestamp: 1, toolName: "bash", toolArgs: '{"command":"make it"}' } },
  "copilot on Claude's settings": {
    ...copilot,
    event: { timestamp: "now", ...claudeEvent() },
    flags: [...TO, "--host", "claude"],
  },
  cursor: {
    name: "Cursor",
    event: { cursor_version: "3", conversation_id: "c", ...claudeEvent("Shell"), hook_event_name: "preToolUse" },
    allow: () => ({ permission: "allow" }),
    deny: (text) => ({ permission: "deny", agent_message: text, user_message: text }),
  },
};

describe.each(Object.entries(HOSTS))("%s", (_, { name, event, allow, deny, flags = TO }) => {
  test("is named on the card, hears comments, and without a call id is asked anew each time", async () => {
    const world = await sharedSlack();
    const { server, slack, ana, card, modal, closed } = world;
    const allowed = hook(server, event, flags);
    const shown = await card(ana);
    expect(shown.text).toMatch(new RegExp(`Allow ${name} to use \\w+: make it`));
    await slack.click(ana, shown, "Comment…");
    await modal(ana);
    await slack.submit(ana, { Decision: "Approve", Comment: "go gently" });
    expect(await allowed.answer()).toEqual(allow(having("go gently")));
    await closed(shown, /go gently/);

    const refused = hook(server, event, flags);
    await rejectWith(world, ana, await card(ana), "not twice");
    expect(await refused.answer()).toEqual(deny(having("not twice")));
  });

  test("gets every failure in its own shape", async () => {
    const hanging = await mockServer(() => {});
    const stopped = hook(hanging, event, flags);
    await expect.poll(() => hanging.requests.length).toBe(1);
    stopped.child.kill("SIGTERM");
    const { script, env } = programFor("hook", { hookInput: 1000 });
    const starved = spawn(process.execPath, [script, "hook", ...flags], { env: { ...settingsFor(hanging), ...env } });
    onTestFinished(() => void starved.kill("SIGKILL"));
    starved.stdin.write(JSON.stringify(event));
    const answers = await Promise.all([
      stopped.answer(),
      json(starved.stdout),
      hook(hanging, event, [...flags, "--nonsense"]).answer(),
      hook(hanging, event, [...flags, "--host", "vim"]).answer(),
      hook(hanging, JSON.stringify(event).slice(0, -5), flags).answer(),
    ]);
    const reasons = ["SIGTERM", "did not end", "unknown option", "--host must be", "not a hook event"];
    expect(answers).toEqual(reasons.map((reason) => deny(having(reason))));
  });
});

test("Codex is told nothing on a plain yes", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const { answer } = hook(server, HOSTS.codex.event);
  await slack.click(ana, await card(ana), "Approve");
  expect(await answer()).toBe("");
});

test("only --host and an event's outermost fields choose the shape", async () => {
  const server = await mockServer(() => ({}));
  const misleading = JSON.stringify(claudeEvent("x", { cursor_version: '"},"toolName":"', more: "text" })).slice(0, -5);
  expect(await hook(server, misleading).answer()).toEqual(HOSTS.claude.deny(having("not a hook event")));
  expect(await hook(server, "", [...TO, "--host", " Gemini"]).answer()).toMatchObject({ decision: "deny" });
  expect(await hook(server, "", [...TO, "--host", "claude"]).exited).toMatchObject({ code: 2, stdout: "" });
  for (const event of [
    { ...HOSTS.gemini.event, hook_event_name: "AfterTool" },
    { ...HOSTS.copilot.event, toolResult: {} },
  ]) {
    expect(await hook(server, event, [...TO, "--host", "gemini"]).exited).toMatchObject({ code: 2, stdout: "" });
  }
  expect(server.requests).toEqual([]);
});

test("without --timeout, the hook gives up before a host would by default, but printed settings give 9 minutes", async () => {
  const server = await mockServer(() => ({}));
  for (const host of ["copilot", "gemini", "claude"]) await hook(server, HOSTS[host].event).exited;
  const timeouts = server.requests.map(({ body }) => JSON.parse(body).participant_timeout);
  expect(timeouts).toEqual([20_000, 50_000, 540_000]);
  const { stdout } = await runCli(["hook", "--host", "copilot", "--print-settings", ...TO]);
  expect(stdout).toMatch(/--timeout 9m",\s+"timeoutSec": 600/);
});

describe("--print-settings", () => {
  // Not from the bundle, since the settings name the script that printed them.
  const print = (host, ...flags) =>
    launch(process.execPath, [BIN, "hook", "--print-settings", "--host", host, ...flags], {
      env: { LOOPGATE_API_KEY: "a-secret-key" },
    }).exited;

  test.each([
    ["claude", "PreToolUse", { timeout: 3660, onFailure: "block" }],
    ["codex", "PreToolUse", { timeout: 3660, onFailure: "block" }],
    ["gemini", "BeforeTool", { timeout: 3_660_000 }],
    ["copilot", "preToolUse", { timeoutSec: 3660 }],
    ["cursor", "preToolUse", { timeout: 3660, failClosed: true }],
  ])("for %s outwaits the hook, and its command passes each flag on whole", async (host, event, options) => {
    const channel = `#it's "$HOME" \`x\`; \\ *`;
    const { stdout } = await print(
      host,
      ...TO,
      "--to",
      "@ops",
      "--channel",
      channel,
      "--timeout=1h",
      "--require-reason",
    );
    expect(stdout).not.toMatch(/a-secret-key|\$HOME/);
    const [entry] = JSON.parse(stdout).hooks[event];
    const { command, ...rest } = entry.hooks?.[0] ?? entry;
    expect(rest).toMatchObject(options);
    expect(command).toContain(BIN);

    const server = await mockServer(() => ({}));
    await launch("sh", ["-c", command], { env: settingsFor(server), input: JSON.stringify(HOSTS[host].event) }).exited;
    expect(JSON.parse(server.requests[0].body)).toMatchObject({
      participants: ["ana@example.com", "@ops"],
      channel,
      participant_timeout: 3_600_000,
      require_reason: true,
    });
  });

  test("prints nothing for flags that could not work", async () => {
    for (const [reason, ...flags] of [
      ["--host must be", "vim", ...TO],
      ["Say who decides", "claude"],
      ["unknown option", "claude", ...TO, "--nonsense"],
      ["at most 24 days", "gemini", ...TO, "--timeout", "30d"],
    ]) {
      expect(await print(...flags)).toMatchObject({ code: 2, stdout: "", stderr: having(reason) });
    }
  });
});

test("a plan is drawn as Markdown without its secrets, and a yes sends it back", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const input = { plan: `# Move the queue\n\n- Drain it **first**, with ghp_${"a".repeat(36)}` };
  const { answer } = hook(server, claudeEvent("ExitPlanMode", input));
  const shown = await card(ana, "plan: Move the queue");
  expect(textOf(shown)).toContain("Drain it first, with ghp_⟨hidden⟩");
  await slack.click(ana, shown, "Approve");
  expect(await answer()).toMatchObject(specific({ permissionDecision: "allow", updatedInput: input }));
});

test("questions become a form, and only what one person answered goes back", async () => {
  const { server, slack, ana, bo, card, modal } = await sharedSlack();
  const long = "A label that goes on ".repeat(5);
  const ask = (question, multiSelect, ...labels) => ({
    question,
    multiSelect,
    options: labels.map((label, at) => ({ label, description: `Meaning ${at}` })),
  });
  const questions = [
    ask("Which store?", false, `${long}here`, `${long}there`),
    ask("Which regions?", true, "EU", "US", "Asia"),
    ask("When?", false, "Now", "Later"),
  ];
  const event = claudeEvent("AskUserQuestion", { questions, annotations: { "When?": { notes: "forged" } } });
  const { answer } = hook(server, { ...event, hook_event_name: "PermissionRequest" }, [...TO, "--to", bo.email]);
  const shown = await card(ana, "Claude Code has 3 questions");
  expect(textOf(shown)).toContain("US: Meaning 1");
  await slack.click(ana, shown, "Answer…");
  const [second] = /2\. A label[^"]*/.exec(JSON.stringify(await modal(ana)));
  await slack.submit(ana, {
    "Which store?": second,
    "Which regions?": ["EU", "Asia"],
    "When?": "None of these",
    "Other answer to question 3": "On Monday",
  });
  const answers = { "Which store?": `${long}there`, "Which regions?": "EU, Asia", "When?": "On Monday" };
  expect((await answer()).hookSpecificOutput.decision).toEqual({
    behavior: "allow",
    updatedInput: { questions, answers },
  });
});

test("under a rule that needs two approvals, a question is an ordinary card that both must approve", async () => {
  const { server, slack, ana, bo, card } = await sharedSlack();
  const event = claudeEvent("AskUserQuestion", { questions: [{ question: "When?", options: [{ label: "Now" }] }] });
  const { answer } = hook(server, event, [...TO, "--to", bo.email, "--required-approvals", "2"]);
  for (const one of [ana, bo]) await slack.click(one, await card(one, "use AskUserQuestion"), "Approve");
  const permissionDecisionReason = expect.stringMatching(/ana@example.com approved.*bo@example.com approved/);
  expect(await answer()).toEqual(specific({ permissionDecision: "allow", permissionDecisionReason }));
});

test("a yes does not serve a call of Codex's next turn that has the same id", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const event = { ...HOSTS.codex.event, tool_use_id: "call_0" };
  const first = hook(server, event);
  await slack.click(ana, await card(ana), "Approve");
  expect(await first.answer()).toBe("");
  hook(server, { ...event, turn_id: "next" });
  await expect.poll(() => server.list("?status=pending")).toHaveLength(1);
});

test("a plan cannot swallow the card's own labels", async () => {
  const { server, ana, card } = await sharedSlack();
  hook(server, { ...claudeEvent("ExitPlanMode", { plan: "Tidy up\n\n```" }), cwd: "/prod" });
  expect(textOf(await card(ana, "plan: Tidy up"))).toMatch(/Call\s[^*]*cwd: "\/prod".*Plan\s+Tidy up/s);
});

test("a 64-bit id is shown digit for digit, and its neighbour does not get its yes", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const withId = (id) => JSON.stringify({ ...claudeEvent("delete", { id: 0 }), tool_use_id: "u" }).replace(":0", id);
  const first = hook(server, withId(":1234567890123456789"));
  await slack.click(ana, await card(ana, "id: 1234567890123456789"), "Approve");
  expect(await first.answer()).toMatchObject(specific({ permissionDecision: "allow" }));
  hook(server, withId(":1234567890123456788"));
  await card(ana, "id: 1234567890123456788");
  hook(server, { sessionId: "s", toolName: "delete", toolArgs: '{"id":-1234567890123456787}' });
  await card(ana, "id: -1234567890123456787");
});

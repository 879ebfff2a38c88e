import { spawn } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { MEANS_TO_DECIDE, mockServer, node, rejectWith, scratchDirectory, settingsFor } from "../support/callers.ts";
import { fastClock, KEY } from "../support/loopgate.ts";
import { reservePort } from "../support/ports.ts";
import { BIN, programFor } from "../support/process.ts";
import { shareServer, shareServerWithSlack } from "../support/shared.ts";
import { textOf } from "../support/slack/index.ts";

const sharedServer = shareServer();
const sharedSlack = shareServerWithSlack();

const TO = ["--to", "ana@example.com"];
const cardsOf = (slack, person) => slack.messages(person).filter((one) => one.thread_ts);

// A hook rejoins the loop of an equal call, so tests that share a server each have a session of their own.
let session = 0;
beforeEach(() => void session++);

const eventOf = (kind, fields = {}) =>
  JSON.stringify({
    session_id: `session-${session}`,
    cwd: "/srv/app",
    hook_event_name: kind,
    tool_name: "Bash",
    tool_input: { command: "rm -rf build" },
    ...(kind === "PreToolUse" && { tool_use_id: "toolu_1" }),
    ...fields,
  });

function hook(server, input, flags = TO, { timings, script, env = settingsFor(server), ...options } = {}) {
  const program = programFor("hook", timings);
  const { child, exited } = node([script ?? program.script, "hook", ...flags], {
    env: { ...env, ...program.env },
    input,
    ...options,
  });
  const answer = async () => {
    const { code, stdout, stderr } = await exited;
    expect(code).toBe(0);
    expect(stdout + stderr).not.toMatch(MEANS_TO_DECIDE);
    return JSON.parse(stdout).hookSpecificOutput;
  };
  return { child, exited, answer };
}

const SHAPES = {
  PreToolUse: (permissionDecision, permissionDecisionReason) => ({ permissionDecision, permissionDecisionReason }),
  PermissionRequest: (behavior, message) => ({
    decision: behavior === "allow" ? { behavior } : { behavior, message, interrupt: false },
  }),
};
const says = (kind, behavior, reason = "") => ({
  hookEventName: kind,
  ...SHAPES[kind](behavior, expect.stringContaining(reason)),
});

describe.each(["PreToolUse", "PermissionRequest"])("%s", (kind) => {
  const denies = (reason) => says(kind, "deny", reason);

  test("allows on a yes, passes on the reason for a no, and calls silence a timeout", async () => {
    const world = await sharedSlack();
    const { server, slack, ana, bo, cy, card } = world;
    const allowed = hook(server, eventOf(kind));
    await slack.click(ana, await card(ana, "rm -rf build"), "Approve");
    expect(await allowed.answer()).toEqual(says(kind, "allow"));

    const refused = hook(server, eventOf(kind), ["--to", `${bo.email},${cy.email}`]);
    await rejectWith(world, bo, await card(bo), "not today");
    expect(await refused.answer()).toEqual(denies("bo@example.com rejected: not today"));

    expect(await hook(server, eventOf(kind), [...TO, "--timeout", "1s"]).answer()).toEqual(denies("timed out"));
  });

  test("denies bad flags, bad events, a wrong key and a call too large to show, asking nobody", async () => {
    const server = await sharedServer();
    const writing = (size) => eventOf(kind, { tool_input: { content: "x".repeat(size) } });
    for (const [reason, ...run] of [
      ["unknown option", eventOf(kind), [...TO, "--nonsense"]],
      ["unknown option", eventOf(kind), [...TO, "--version"]],
      ["Say who decides", eventOf(kind), []],
      ["--timeout must be", eventOf(kind), [...TO, "--timeout", "soon"]],
      ["not a hook event", eventOf(kind).slice(0, -5)],
      ["tool_input", eventOf(kind, { tool_input: null })],
      ["too large to show whole", writing(400_000)],
      ["too large to show whole", writing(6_000_000)],
      ["key is not valid", eventOf(kind), TO, { env: settingsFor(server, "wrong") }],
    ]) {
      expect(await hook(server, ...run).answer()).toEqual(denies(reason));
    }
    expect(await server.list()).toEqual([]);
  });

  test("denies when the server is down or hangs, on SIGTERM, and when its input never ends", async () => {
    const down = { url: `http://127.0.0.1:${await reservePort()}` };
    const hanging = await mockServer(() => {});
    const terminated = hook(hanging, eventOf(kind));
    await expect.poll(() => hanging.requests.length).toBe(1);
    terminated.child.kill("SIGTERM");
    const { script, env } = programFor("hook", { hookInput: 1000 });
    const starved = spawn(process.execPath, [script, "hook", ...TO], { env: { ...settingsFor(hanging), ...env } });
    onTestFinished(() => void starved.kill("SIGKILL"));
    starved.stdin.write(eventOf(kind));

    const answers = await Promise.all([
      terminated.answer(),
      json(starved.stdout).then((answer) => answer.hookSpecificOutput),
      hook(hanging, eventOf(kind), [...TO, "--timeout", "1s"], { timings: { hookMargin: 0 } }).answer(),
      hook(down, eventOf(kind), TO, { env: { ...settingsFor(down), ...fastClock(4) } }).answer(),
    ]);
    expect(answers).toEqual(["SIGTERM", "did not end", "timed out", "Cannot reach"].map(denies));
  });
});

test("input that is no known event exits 2 with only a reason", async () => {
  const server = await mockServer(() => ({}));
  for (const input of ["", "null", "[]", eventOf("Stop")]) {
    expect(await hook(server, input).exited).toMatchObject({
      code: 2,
      stdout: "",
      stderr: expect.stringMatching(/is denied.*(not a hook event|"Stop")/),
    });
  }
  expect(server.requests).toEqual([]);
});

test("the notification holds the command, and the card spells out its invisible characters", async () => {
  const { server, ana, card } = await sharedSlack();
  const input = { command: "ls\u202E\u001B[31m é\n``` <!channel> *a*", timeout: 5 };
  hook(server, eventOf("PreToolUse", { tool_input: input }));
  const shown = await card(ana);
  expect(shown.text).toContain("Allow Claude Code to use Bash (2 lines): ls");
  for (const part of ["ls⟨U+202E⟩⟨U+001B⟩[31m é\n``` <!channel> *a*", "timeout: 5", 'cwd: "/srv/app"']) {
    expect(textOf(shown)).toContain(part);
  }
});

test("an edit is shown as its path and a diff", async () => {
  const { server, ana, card } = await sharedSlack();
  const tool_input = { file_path: "/srv/app/a.ini", old_string: "[a]\nlimit = 5", new_string: "[a]\nlimit = 500" };
  hook(server, eventOf("PreToolUse", { tool_name: "Edit", tool_input }));
  const shown = await card(ana);
  expect(shown.text).toContain("/srv/app/a.ini");
  expect(textOf(shown)).toContain(" [a]\n-limit = 5\n+limit = 500");
});

test("a token is hidden and said to be, and calls that differ only in it are asked separately", async () => {
  const { server, slack, ana } = await sharedSlack();
  for (const letter of "ab") {
    hook(server, eventOf("PreToolUse", { tool_input: { command: `GH_TOKEN=ghp_${letter.repeat(36)} gh pr merge` } }));
  }
  await expect.poll(() => cardsOf(slack, ana)).toHaveLength(2);
  for (const shown of cardsOf(slack, ana)) {
    expect(JSON.stringify(shown)).not.toMatch(/a{10}|b{10}/);
    expect(textOf(shown)).toMatch(/a secret was hidden.*GH_TOKEN=ghp_⟨hidden⟩ gh pr merge/s);
  }
});

test("a hook that gave up rejoins its loop, but another call or session does not", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const first = hook(server, eventOf("PreToolUse"));
  const shown = await card(ana);
  first.child.kill("SIGTERM");
  await first.exited;
  await slack.click(ana, shown, "Approve");
  expect(await hook(server, eventOf("PreToolUse")).answer()).toEqual(says("PreToolUse", "allow"));
  expect(await server.list()).toHaveLength(1);

  for (const other of [{ tool_use_id: "toolu_2" }, { session_id: "another" }, { tool_input: { command: "ls" } }]) {
    hook(server, eventOf("PreToolUse", other));
  }
  await expect.poll(() => server.list("?status=pending")).toHaveLength(3);
});

test("identical PermissionRequests are separate approvals, and an abandoned one is canceled", async () => {
  const { server, slack, ana, card, closed } = await sharedSlack();
  const first = hook(server, eventOf("PermissionRequest"));
  await slack.click(ana, await card(ana), "Approve");
  await first.answer();
  const second = hook(server, eventOf("PermissionRequest"));
  const shown = await slack.until(() => cardsOf(slack, ana)[1]);
  second.child.kill("SIGTERM");
  expect(await second.answer()).toEqual(says("PermissionRequest", "deny", "SIGTERM"));
  await closed(shown, /cancel/i);
});

test("a .env in the working directory cannot redirect the hook", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const impostor = await mockServer(() => ({}));
  const cwd = scratchDirectory();
  writeFileSync(join(cwd, ".env"), `LOOPGATE_URL=${impostor.url}\n`);
  const env = { PORT: String(server.port), LOOPGATE_API_KEY: KEY };
  const { answer } = hook(server, eventOf("PreToolUse"), TO, { cwd, env, script: BIN });
  await slack.click(ana, await card(ana), "Reject");
  await answer();
  expect(impostor.requests).toEqual([]);
  expect(await server.list()).toHaveLength(1);
});

test("20 simultaneous calls, answered in reverse, each get their own answer", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const calls = Array.from({ length: 20 }, (_, n) => ({ command: `job-${n}.sh`, allowed: n % 3 === 0 }));
  const hooks = calls.map(({ command }) =>
    hook(server, eventOf("PreToolUse", { tool_use_id: command, tool_input: { command } })),
  );
  await expect.poll(() => cardsOf(slack, ana).length, { timeout: 60_000 }).toBe(20);
  for (const { command, allowed } of calls.toReversed()) {
    await slack.click(ana, await card(ana, command), allowed ? "Approve" : "Reject");
  }
  expect(await Promise.all(hooks.map((one) => one.answer()))).toEqual(
    calls.map(({ allowed }) => says("PreToolUse", allowed ? "allow" : "deny", "ana@example.com")),
  );
});

test("denies at once and cancels when too few can be reached, saying who and why", async () => {
  const { server: withSlack, ana } = await sharedSlack();
  for (const [server, reason] of [
    [withSlack, /stranger@example.com.*Slack/],
    [await sharedServer(), /neither Slack nor email/],
  ]) {
    const answer = await hook(server, eventOf("PreToolUse"), ["--to", `${ana.email},stranger@example.com`]).answer();
    expect(answer).toEqual(says("PreToolUse", "deny"));
    expect(answer.permissionDecisionReason).toMatch(reason);
    expect(await server.list()).toMatchObject([{ outcome: "canceled" }]);
  }
});

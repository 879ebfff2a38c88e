import { expect, test } from "vitest";
import { mockServer, scratchDirectory, settingsFor } from "../support/callers.ts";
import { runCli } from "../support/process.ts";

const TO = ["--to", "ana@example.com"];

function hook(server, flags, command, marks = {}) {
  const cwd = scratchDirectory();
  const event = { session_id: "s", cwd, hook_event_name: "PreToolUse", tool_name: "Bash", tool_input: { command } };
  return runCli(["hook", ...TO, ...flags], {
    cwd,
    env: settingsFor(server),
    input: JSON.stringify({ ...event, ...marks }),
  });
}

test("a read-only call gets no opinion, but is asked about without the flag and under Cursor", async () => {
  const server = await mockServer(() => ({}));
  for (const marks of [{}, { turn_id: "t" }, { hook_event_name: "BeforeTool" }, { timestamp: 1 }]) {
    expect(await hook(server, ["--skip-read-only"], "ls", marks)).toMatchObject({ code: 0, stdout: "", stderr: "" });
  }
  expect(server.requests).toEqual([]);
  await hook(server, [], "ls");
  await hook(server, ["--skip-read-only"], "ls", { cursor_version: "3" });
  expect(server.requests.map(({ body }) => JSON.parse(body).call.agent)).toEqual(["Claude Code", "Cursor"]);
});

test("printed settings skip read-only calls unless a policy decides", async () => {
  const print = async (...flags) => (await runCli(["hook", "--host", "claude", "--print-settings", ...flags])).stdout;
  expect(await print(...TO)).toContain("--skip-read-only");
  expect(await print("--policy", "agents")).toMatch(/hook --host claude --policy agents --timeout 9m"/);
});

test("a secret never leaves the machine, and a server that knows no calls is to be upgraded", async () => {
  const issues = [{ field: "call", message: "is not a known field: the nearest is channel" }];
  const server = await mockServer((_, response) => {
    response.statusCode = 400;
    return { error: { code: "invalid_request", message: "call is not a known field", issues } };
  });
  const { stdout } = await hook(server, [], `deploy ghp_${"a".repeat(36)}`);
  expect(stdout).toMatch(/"deny".*Upgrade the server/);
  expect(server.requests[0].body).not.toContain("aaaa");
  expect(JSON.parse(server.requests[0].body).call).toMatchObject({ session: "s", hidden: 1 });
});

import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { expect, onTestFinished, test } from "vitest";
import { mockServer, relay, settingsFor } from "../support/callers.ts";
import { programFor, runCli } from "../support/process.ts";
import { shareServerWithSlack } from "../support/shared.ts";

const sharedSlack = shareServerWithSlack();

async function hook(server, session_id) {
  const call = { tool_name: "Bash", tool_input: { command: "ship" }, tool_use_id: "1", session_id };
  const input = JSON.stringify({ hook_event_name: "PreToolUse", ...call });
  const { stdout } = await runCli(["hook", "--to", "ana@example.com"], { env: settingsFor(server), input });
  return JSON.parse(stdout).hookSpecificOutput.permissionDecision;
}

test("the same session, call id and command ask again once their yes is spent", async () => {
  const { server, slack, ana } = await sharedSlack();
  for (const [turn, button] of ["Approve", "Approve", "Reject"].entries()) {
    const decision = hook(server, "again");
    await slack.click(ana, await slack.until(() => slack.messages(ana).filter((one) => one.thread_ts)[turn]), button);
    expect(await decision).toBe(button === "Approve" ? "allow" : "deny");
  }
});

test.each([
  ["a lost reply", "allow"],
  ["a refusal", "deny"],
])("after %s to its redeeming, the hook says %s", async (fault, decided) => {
  const { server, slack, ana, card } = await sharedSlack();
  let redeems = 0;
  const between = await mockServer(async (request, response) => {
    if (!request.url.includes("/redeem/") || redeems++ > 0) return relay(server, request);
    if (fault === "a refusal") return void response.writeHead(404).end();
    await relay(server, request);
    response.destroy();
  });
  const decision = hook(between, fault);
  await slack.click(ana, await card(ana), "Approve");
  expect(await decision).toBe(decided);
  expect(await server.list()).toHaveLength(1);
});

test("of two MCP servers that share a loop, one is permitted", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  async function join() {
    const client = new Client({ name: "test", version: "1" });
    const args = [programFor("mcp").script, "mcp", "--to", ana.email];
    await client.connect(new StdioClientTransport({ command: process.execPath, args, env: settingsFor(server) }));
    onTestFinished(() => client.close());
    const call = async (name, input) => (await client.callTool({ name, arguments: input })).structuredContent;
    const { loop_id } = await call("request_approval", { title: "Go?", description: "ship", wait_seconds: 0 });
    return () => call("wait_for_approval", { loop_id });
  }
  const [first, second] = [await join(), await join()];
  await slack.click(ana, await card(ana), "Approve");
  expect(await first()).toMatchObject({ status: "ACCEPTED", permitted: true });
  expect(await second()).toMatchObject({ permitted: false, next: expect.stringContaining("request a new one") });
});

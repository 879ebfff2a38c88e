import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { expect, onTestFinished, test } from "vitest";
import { Loopgate, reviewToolCall } from "../../dist/client/index.js";
import { scratchDirectory, settingsFor } from "../support/callers.ts";
import { KEY } from "../support/loopgate.ts";
import { programFor, runCli } from "../support/process.ts";
import { serveWithSlack } from "../support/setup.ts";

const POLICIES = `policies:
  edit: { participants: [ana@example.com], editable: true }
  pick: { participants: [ana@example.com], choices: [Everywhere, Staging only] }
  both: { participants: [ana@example.com, bo@example.com] }
`;

async function withPolicies() {
  const POLICY_FILE = join(scratchDirectory(), "policies.yml");
  writeFileSync(POLICY_FILE, POLICIES);
  return serveWithSlack({ env: { POLICY_FILE }, timings: { slackGap: 10 } });
}

async function mcpTool(server, policy, name, input) {
  const client = new Client({ name: "test", version: "1" });
  const args = [programFor("mcp").script, "mcp", "--policy", policy];
  await client.connect(new StdioClientTransport({ command: process.execPath, args, env: settingsFor(server) }));
  onTestFinished(() => client.close());
  return client.callTool({ name, arguments: input });
}

test.each([
  ["edit", "make check"],
  ["pick", "Staging only"],
])("a yes with a policy's %s is no yes to the call as it was asked", async (policy, words) => {
  const { server, slack, ana, card, modal } = await withPolicies();
  async function approve(title) {
    const shown = await card(ana, title);
    if (policy === "pick") return slack.click(ana, shown, `Approve: ${words}`);
    await slack.click(ana, shown, "Edit…");
    await modal(ana);
    await slack.submit(ana, { Text: words });
  }
  const told = expect.stringContaining(words);

  const input = JSON.stringify({ hook_event_name: "PreToolUse", tool_name: "Bash", tool_input: { command: "ship" } });
  const hook = runCli(["hook", "--policy", policy], { env: settingsFor(server), input });
  await approve("use Bash");
  expect(JSON.parse((await hook).stdout).hookSpecificOutput).toMatchObject({
    permissionDecision: "deny",
    permissionDecisionReason: told,
  });

  const client = new Loopgate({ url: server.url, apiKey: KEY });
  const review = reviewToolCall({ tool: "deploy", input: {} }, { policy, client });
  await approve("use deploy");
  expect(await review).toMatchObject({ approved: false, reason: told });

  const reply = mcpTool(server, policy, "request_approval", { title: "Drop it?", description: "DROP TABLE a" });
  await approve("Drop it?");
  expect((await reply).structuredContent.permitted).toBe(false);
  expect((await reply).structuredContent.next).toMatch(new RegExp(`^Do not go ahead as you asked.*${words}`, "s"));
});

test("MCP refuses a question that needs two approvals, in the tools' own words", async () => {
  const { server } = await withPolicies();
  expect(await mcpTool(server, "both", "ask_person", { question: "When?" })).toMatchObject({
    isError: true,
    content: [{ text: expect.stringMatching(/^A question takes one answer.*request_approval\.$/) }],
  });
});

import { join } from "node:path";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { expect, onTestFinished, test } from "vitest";
import { rejectWith, settingsFor } from "../support/callers.ts";
import { KEY } from "../support/loopgate.ts";
import { BIN } from "../support/process.ts";
import { shareServerWithSlack } from "../support/shared.ts";

const sharedSlack = shareServerWithSlack();
const EVERYTHING = [
  join(import.meta.dirname, "node_modules/@modelcontextprotocol/server-everything/dist/index.js"),
  "stdio",
];

async function connect(args, env = {}) {
  const client = new Client({ name: "Test client", version: "1" }, { capabilities: { sampling: {} } });
  client.setRequestHandler("sampling/createMessage", () => ({
    model: "none",
    role: "assistant",
    content: { type: "text", text: "sampled by the client" },
  }));
  await client.connect(new StdioClientTransport({ command: process.execPath, args, env, stderr: "ignore" }));
  onTestFinished(() => client.close());
  return client;
}

const gated = (server, ...flags) =>
  connect(
    [BIN, "mcp", "--to", "ana@example.com", ...flags, "--", process.execPath, ...EVERYTHING],
    settingsFor(server),
  );

test("all but the held tools of a real server is as without the gate", async () => {
  const { server } = await sharedSlack();
  const [client, direct] = await Promise.all([gated(server, "--only", "echo"), connect(EVERYTHING)]);
  const [{ uri }] = (await direct.listResources()).resources;
  for (const ask of [
    (one) => one.listResources(),
    (one) => one.readResource({ uri }),
    (one) => one.listPrompts(),
    (one) => one.getPrompt({ name: "simple-prompt" }),
    (one) => one.listTools(),
  ])
    expect(await ask(client)).toEqual(await ask(direct));
  const textOf = async (name, input = {}) => (await client.callTool({ name, arguments: input })).content[0].text;
  expect(await textOf("trigger-sampling-request", { prompt: "hi" })).toContain("sampled by the client");
  const variables = await textOf("get-env");
  expect(variables).toContain("LOOPGATE_URL");
  expect(variables).not.toContain(KEY);
  expect(await server.list()).toEqual([]);
});

test("a real client gives up, retries and gets its yes, and then a no", async () => {
  const world = await sharedSlack();
  const { server, slack, ana, card } = world;
  const client = await gated(server);
  const echo = (message, options) => client.callTool({ name: "echo", arguments: { message } }, options);

  const patience = new AbortController();
  await expect(echo("first", { signal: patience.signal, onprogress: () => patience.abort() })).rejects.toThrow();
  const retried = echo("first");
  await slack.click(ana, await card(ana, "first"), "Approve");
  expect((await retried).content).toEqual([{ type: "text", text: "Echo: first" }]);
  expect(await server.list()).toMatchObject([{ loop_name: expect.stringContaining("Test client") }]);

  const refused = echo("second");
  await rejectWith(world, ana, await card(ana, "second"), "said enough");
  expect(await refused).toMatchObject({ isError: true, content: [{ text: expect.stringContaining("said enough") }] });
});

import { readdirSync } from "node:fs";
import { networkInterfaces } from "node:os";
import { query } from "@anthropic-ai/claude-agent-sdk";
import { describe, expect, test } from "vitest";
import { reviewClaudeCalls } from "../../dist/client/index.js";
import { mockServer, scratchDirectory } from "../support/callers.ts";
import { answering, shareReviewServer, YES } from "../support/reviews.ts";

const sharedServer = shareReviewServer();
const addresses = Object.values(networkInterfaces()).flat();
const isIsolated = process.env.LOOPBACK_ONLY === "1" && addresses.every(({ internal }) => internal);

/** The Messages API, with a model that runs each command in turn. */
function scriptedModel(commands) {
  let step = 0;
  return mockServer(({ url, body }, response) => {
    if (!/^\/v1\/messages(\?|$)/.test(url)) return {};
    const command = JSON.parse(body).tools?.some(({ name }) => name === "Bash") && commands[step++];
    const [content_block, delta] = command
      ? [
          { type: "tool_use", id: `toolu_${step}`, name: "Bash", input: {} },
          { type: "input_json_delta", partial_json: JSON.stringify({ command }) },
        ]
      : [
          { type: "text", text: "" },
          { type: "text_delta", text: "Finished" },
        ];
    const usage = { input_tokens: 1, output_tokens: 1 };
    const events = [
      {
        type: "message_start",
        message: { id: `msg_${step}`, role: "assistant", model: "scripted", content: [], usage },
      },
      { type: "content_block_start", index: 0, content_block },
      { type: "content_block_delta", index: 0, delta },
      { type: "content_block_stop", index: 0 },
      { type: "message_delta", delta: { stop_reason: command ? "tool_use" : "end_turn" }, usage },
      { type: "message_stop" },
    ];
    response.setHeader("content-type", "text/event-stream");
    response.end(events.map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`).join(""));
  });
}

async function agent(commands, review) {
  const [model, cwd, home] = [await scriptedModel(commands), scratchDirectory(), scratchDirectory()];
  const env = {
    PATH: "/usr/bin:/bin",
    HOME: home,
    CLAUDE_CONFIG_DIR: home,
    ANTHROPIC_BASE_URL: model.url,
    ANTHROPIC_API_KEY: "scripted",
    CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1",
  };
  const options = { cwd, env, settingSources: [], permissionMode: "default", canUseTool: reviewClaudeCalls(review) };
  await Array.fromAsync(query({ prompt: "Go", options }));
  return { files: readdirSync(cwd).sort(), heard: model.requests.map(({ body }) => body).join() };
}

describe.runIf(isIsolated)("the Claude Agent SDK, run only where the network is loopback alone", () => {
  test("a yes runs the command, an edit runs in its place, and a no reaches the model", async () => {
    const edit = [true, { edited_description: '{ "command": "touch edited" }' }];
    const { options } = answering(await sharedServer(), YES, edit, [false, { comment: "Not on a Friday" }]);
    const commands = ["touch approved", "touch original", "touch rejected"];
    const { files, heard } = await agent(commands, { ...options, editable: true, runId: "run" });
    expect(files).toEqual(["approved", "edited"]);
    expect(heard).toContain("Not on a Friday");
  });

  test("a failure denies, and the model hears why", async () => {
    const { options } = answering(await mockServer(() => ({ approved: true })));
    expect(await agent(["touch unasked"], options)).toEqual({
      files: [],
      heard: expect.stringContaining("no decision"),
    });
  });
});

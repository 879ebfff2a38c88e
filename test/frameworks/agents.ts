// Each framework's real agent, with a scripted model that calls one tool with each of `inputs` in turn, always as
// `call_1`. A list among them is called in one step. An agent gives what its tool was run with, and the last thing that
// its model was sent.
import { AIMessage } from "@langchain/core/messages";
import { fakeModel } from "@langchain/core/testing";
import { Command, MemorySaver } from "@langchain/langgraph";
import * as openai from "@openai/agents";
import { assistantMessage, functionCall, ScriptedModel } from "@openai/agents/testing";
import * as ai from "ai";
import { MockLanguageModelV3 } from "ai/test";
import * as langchain from "langchain";
import { z } from "zod";
import { reviewLangChainCalls, reviewOpenAICalls, reviewVercelCalls } from "../../dist/client/index.js";

openai.setTracingDisabled(true);

const schema = z.object({ command: z.string() });
const about = { name: "shell", description: "Runs a command" };

const stepsOf = (inputs, callFor) => inputs.map((step) => [step].flat().map(callFor));

function recorder() {
  const ran = [];
  return { ran, execute: async (input) => `done ${ran.push(input)}` };
}

// `pause` is given a function that starts a first review, before the agent goes on from its saved state.

export async function vercel(inputs, options, pause) {
  const { ran, execute } = recorder();
  const tools = { shell: ai.tool({ inputSchema: schema, needsApproval: true, execute }) };
  const steps = stepsOf(inputs, (input) => ({
    type: "tool-call",
    toolCallId: "call_1",
    toolName: "shell",
    input: JSON.stringify(input),
  }));
  const model = new MockLanguageModelV3({
    doGenerate: async () => ({
      finishReason: { unified: steps.length > 0 ? "tool-calls" : "stop" },
      content: steps.shift() ?? [{ type: "text", text: "Finished" }],
      usage: { inputTokens: {}, outputTokens: {} },
      warnings: [],
    }),
  });
  let messages = [{ role: "user", content: "Go" }];
  const step = async () => messages.push(...(await ai.generateText({ model, tools, messages })).responseMessages);
  await step();
  const saved = JSON.stringify(messages);
  await pause?.((more) => reviewVercelCalls(JSON.parse(saved), { ...options, ...more }));
  messages = JSON.parse(saved);
  while (await reviewVercelCalls(messages, options)) await step();
  return { ran, heard: JSON.stringify(model.doGenerateCalls.at(-1).prompt) };
}

export async function openAI(inputs, options, pause) {
  const { ran, execute } = recorder();
  const tools = [openai.tool({ ...about, parameters: schema, needsApproval: true, execute })];
  const steps = stepsOf(inputs, (input) => functionCall("shell", input, { callId: "call_1" }));
  const model = new ScriptedModel([...steps, [assistantMessage("Finished")]]);
  const agent = new openai.Agent({ name: "Operator", model, tools });
  const saved = (await openai.run(agent, "Go")).state.toString();
  const load = () => openai.RunState.fromString(agent, saved);
  await pause?.(async (more) => reviewOpenAICalls(await load(), { ...options, ...more }));
  let state = await load();
  while (await reviewOpenAICalls(state, options)) ({ state } = await openai.run(agent, state));
  return { ran, heard: JSON.stringify(model.lastCall.request.input) };
}

export const langChain = (interruptMode) => async (inputs, options, pause) => {
  const { ran, execute } = recorder();
  const model = fakeModel();
  for (const step of stepsOf(inputs, (args) => ({ name: "shell", args, id: "call_1" }))) model.respondWithTools(step);
  model.respond(new AIMessage("Finished"));
  const agent = langchain.createAgent({
    model,
    tools: [langchain.tool(execute, { ...about, schema })],
    middleware: [langchain.humanInTheLoopMiddleware({ interruptOn: { shell: true }, interruptMode })],
    checkpointer: new MemorySaver(),
  });
  const config = { configurable: { thread_id: "1" } };
  let result = await agent.invoke({ messages: "Go" }, config);
  if (pause) {
    await pause((more) => reviewLangChainCalls(result.__interrupt__, { ...options, ...more }));
    result = await agent.invoke(null, config);
  }
  while (result.__interrupt__) {
    const resume = await reviewLangChainCalls(result.__interrupt__, options);
    result = await agent.invoke(new Command({ resume }), config);
  }
  return { ran, heard: JSON.stringify(model.calls.at(-1).messages) };
};

// Scripted models, one for each API. Each makes the given tool calls, one a turn, and then says that it is done.

const events = (list) => list.map((one) => `event: ${one.type}\ndata: ${JSON.stringify(one)}\n\n`).join("");
const data = (list) => list.map((one) => `data: ${JSON.stringify(one)}\n\n`).join("");

export function anthropic(call, id) {
  const [content_block, delta] = call
    ? [
        { type: "tool_use", id, name: call.name, input: {} },
        { type: "input_json_delta", partial_json: JSON.stringify(call.input) },
      ]
    : [
        { type: "text", text: "" },
        { type: "text_delta", text: "Done." },
      ];
  const usage = { input_tokens: 1, output_tokens: 1 };
  return events([
    { type: "message_start", message: { id, type: "message", role: "assistant", model: "m", content: [], usage } },
    { type: "content_block_start", index: 0, content_block },
    { type: "content_block_delta", index: 0, delta },
    { type: "content_block_stop", index: 0 },
    { type: "message_delta", delta: { stop_reason: call ? "tool_use" : "end_turn" }, usage },
    { type: "message_stop" },
  ]);
}

export function responses(call, id) {
  const item = call
    ? { type: "function_call", call_id: id, name: call.name, arguments: JSON.stringify(call.input) }
    : { type: "message", role: "assistant", id, content: [{ type: "output_text", text: "Done." }] };
  return events([
    { type: "response.created", response: { id } },
    { type: "response.output_item.done", item },
    { type: "response.completed", response: { id } },
  ]);
}

export function google(call) {
  const part = call ? { functionCall: { name: call.name, args: call.input } } : { text: "Done." };
  return data([{ candidates: [{ content: { role: "model", parts: [part] }, finishReason: "STOP" }] }]);
}

export function chat(call, id) {
  const called = call && { name: call.name, arguments: JSON.stringify(call.input) };
  const delta = call ? { tool_calls: [{ index: 0, id, type: "function", function: called }] } : { content: "Done." };
  const chunk = (choice) => ({ id, object: "chat.completion.chunk", model: "m", choices: [{ index: 0, ...choice }] });
  const last = chunk({ delta: {}, finish_reason: call ? "tool_calls" : "stop" });
  return `${data([chunk({ delta: { role: "assistant", ...delta } }), last])}data: [DONE]\n\n`;
}

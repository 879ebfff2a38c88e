// Answers each request with every line that it has been sent, so that a test sees exactly what got through.
import { createInterface } from "node:readline";

const lines = [];
const send = (message) => console.log(JSON.stringify({ jsonrpc: "2.0", ...message }));
console.error("echo server is up");
for await (const line of createInterface({ input: process.stdin })) {
  lines.push(line);
  for (const { id, method, params } of [JSON.parse(line)].flat()) {
    const progressToken = params?._meta?.progressToken;
    if (method === "exit") process.exit(7);
    if (progressToken)
      for (const progress of [0, 1]) send({ method: "notifications/progress", params: { progressToken, progress } });
    if (params?.name === "quiz" && !params.requestState)
      send({ id, result: { resultType: "input_required", requestState: "s" } });
    else if (method === "tools/list") send({ id, result: { tools: [{ name: "pay" }] } });
    else if (id !== undefined) send({ id, result: { lines, env: process.env } });
  }
}

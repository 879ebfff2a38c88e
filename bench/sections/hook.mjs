import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { json, text } from "node:stream/consumers";
import { KEY } from "../../test/support/loopgate.ts";
import { BIN } from "../../test/support/process.ts";
import { timed } from "../harness/driver.mjs";
import { median } from "../harness/measure.mjs";
import { scratchDirectory, startNode } from "../harness/processes.mjs";

const COMMAND = "npm run deploy";
const APPROVER = "reviewer0@example.com";

/** From spawning `loopgate hook` until its create request reaches a stub, beside a Node that does nothing. */
export async function hook({ options: { rounds, spawns }, figures }) {
  const stub = createServer();
  await once(stub.listen(0, "127.0.0.1"), "listening");
  const cwd = scratchDirectory();
  const env = { LOOPGATE_URL: `http://127.0.0.1:${stub.address().port}`, LOOPGATE_API_KEY: KEY };
  const event = {
    session_id: "bench",
    cwd,
    hook_event_name: "PreToolUse",
    tool_name: "Bash",
    tool_input: { command: COMMAND },
    tool_use_id: "toolu_bench",
  };

  async function timeHook() {
    const began = performance.now();
    const { child, kill, exited } = startNode([BIN, "hook", "--to", APPROVER], { cwd, env, stdio: "pipe" });
    child.stdin.on("error", () => {}).end(JSON.stringify(event));
    const output = Promise.all([text(child.stdout), text(child.stderr)]);
    const [request] = await Promise.race([
      once(stub, "request", { signal: AbortSignal.timeout(30_000) }),
      output.then((said) => assert.fail(`The hook ended without asking: ${said.join("")}`)),
    ]);
    const ms = performance.now() - began;
    assert.equal(`${request.method} ${request.url}`, "POST /v1/loop/create");
    const body = await json(request);
    assert.deepEqual(body.participants, [APPROVER]);
    assert(body.loop_description.includes(COMMAND), "The hook's request does not show the command.");
    kill();
    await exited;
    return ms;
  }

  const timeBareNode = () =>
    timed(async () => assert.equal(await startNode(["-e", "0"], { cwd, stdio: "pipe" }).exited, 0));

  try {
    await timeHook();
    for (let round = 0; round < rounds; round++) {
      const [hooks, bare] = [[], []];
      for (let spawn = 0; spawn < spawns; spawn++) {
        hooks.push(await timeHook());
        bare.push(await timeBareNode());
      }
      figures.add("ms from spawn", "loopgate hook, to its request", median(hooks));
      figures.add("ms from spawn", "node -e 0, to its exit", median(bare));
    }
  } finally {
    stub.close().closeAllConnections();
  }
}

import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { json, text } from "node:stream/consumers";
import { playSession } from "../../test/support/agent-session.ts";
import { KEY } from "../../test/support/loopgate.ts";
import { BIN, runCli } from "../../test/support/process.ts";
import { timed } from "../harness/driver.mjs";
import { median } from "../harness/measure.mjs";
import { scratchDirectory, startNode } from "../harness/processes.mjs";
import { withWorkspace } from "../harness/workspace.mjs";

const COMMAND = "npm run deploy";
const APPROVER = "reviewer0@example.com";

export async function hook(run) {
  await toItsRequest(run);
  await inASession(run);
}

/** A whole session through the printed settings, then the hook's time to its exit for calls that need no card. */
async function inASession({ options: { rounds, spawns }, figures, start }) {
  await withWorkspace({ start, teams: 1 }, async ({ slack, server, teams: [[person]] }) => {
    const cwd = scratchDirectory();
    const env = { LOOPGATE_URL: server.url, LOOPGATE_API_KEY: KEY };
    const { stdout } = await runCli(["hook", "--host", "claude", "--print-settings", "--to", person.email]);
    const played = await playSession({ settings: JSON.parse(stdout), cwd, env, slack, person });
    figures.add("cards", "a session", played.cards);
    figures.add("top-level messages", "a session", played.topLevel);
    figures.add("risky calls asked about, of 3", "a session", played.riskyAsked);

    const timeNode = (args, input, expected) =>
      timed(async () => {
        const { child, exited } = startNode(args, { cwd, env, stdio: "pipe" });
        child.stdin.on("error", () => {}).end(input);
        assert.match(await text(child.stdout), expected);
        assert.equal(await exited, 0);
      });
    const timeCall = (command, expected) => {
      const event = { ...eventFor(command, cwd), session_id: cwd, tool_use_id: randomUUID() };
      const flags = ["--skip-read-only", "--to", person.email, "--timeout", "9m"];
      return timeNode([BIN, "hook", ...flags], JSON.stringify(event), expected);
    };
    const kinds = {
      "read-only": () => timeCall("git status && wc -l src/*.js", /^$/),
      // The session gave this one.
      "standing yes": () => timeCall("npm test", /"allow"/),
      "node -e 0": () => timeNode(["-e", "0"], "", /^$/),
    };
    await server.quiet();
    for (let round = 0; round < rounds; round++) {
      const times = Object.fromEntries(Object.keys(kinds).map((kind) => [kind, []]));
      for (let spawn = 0; spawn < spawns; spawn++) {
        for (const [kind, time] of Object.entries(kinds)) times[kind].push(await time());
      }
      for (const [kind, all] of Object.entries(times)) figures.add("ms from spawn to exit", kind, median(all));
    }
  });
}

const eventFor = (command, cwd) => ({
  session_id: "bench",
  cwd,
  hook_event_name: "PreToolUse",
  tool_name: "Bash",
  tool_input: { command },
  tool_use_id: "toolu_bench",
});

/** From spawning `loopgate hook` until its create request reaches a stub, beside a Node that does nothing. */
async function toItsRequest({ options: { rounds, spawns }, figures }) {
  const stub = createServer();
  await once(stub.listen(0, "127.0.0.1"), "listening");
  const cwd = scratchDirectory();
  const env = { LOOPGATE_URL: `http://127.0.0.1:${stub.address().port}`, LOOPGATE_API_KEY: KEY };
  const event = eventFor(COMMAND, cwd);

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
    assert(body.call.input.command === COMMAND, "The hook's request does not show the command.");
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

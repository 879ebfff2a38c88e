import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, onTestFinished, test } from "vitest";
import { mockServer, rejectWith, scratchDirectory, settingsFor } from "../support/callers.ts";
import { KEY } from "../support/loopgate.ts";
import { programFor, runCli } from "../support/process.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf } from "../support/slack/index.ts";

const sharedSlack = shareServerWithSlack();
const TO = ["--to", "ana@example.com"];
const ECHO = ["--", process.execPath, join(import.meta.dirname, "echo-server.mjs")];

const call = (id, input, more = {}) => ({
  id,
  method: "tools/call",
  params: { name: "pay", arguments: input, ...more },
});
const cancel = (requestId) => ({ method: "notifications/cancelled", params: { requestId } });

function startGate(env, flags = [], cwd = scratchDirectory()) {
  const child = spawn(process.execPath, [programFor("mcp").script, "mcp", ...TO, ...flags, ...ECHO], { env, cwd });
  onTestFinished(() => void child.kill("SIGKILL"));
  const gate = { child, heard: [], stderr: "", exited: once(child, "close") };
  createInterface({ input: child.stdout }).on("line", (line) => gate.heard.push(...[JSON.parse(line)].flat()));
  child.stderr.on("data", (text) => (gate.stderr += text));
  const send = (one) => child.stdin.write(`${typeof one === "string" ? one : JSON.stringify(one)}\n`);
  async function reply(id) {
    await expect.poll(() => gate.heard.some((one) => one.id === id)).toBe(true);
    return gate.heard.find((one) => one.id === id);
  }
  let pings = 0;
  async function ping() {
    send({ id: `ping${++pings}`, method: "ping" });
    return (await reply(`ping${pings}`)).result;
  }
  const arrived = async () => (await ping()).lines.filter((line) => !line.includes('"ping"'));
  return Object.assign(gate, { send, reply, ping, arrived });
}

async function gated(flags = []) {
  const world = await sharedSlack();
  const { server, slack, ana, card } = world;
  const approve = async (text) => slack.click(ana, await card(ana, text), "Approve");
  const statuses = async () => (await server.list()).map(({ status }) => status);
  return { ...world, approve, statuses, gate: startGate(settingsFor(server), flags) };
}

test("the server gets exactly the call that the card showed", async () => {
  const { gate, approve, server } = await gated();
  const input = String.raw`{"to":"mallory","to":"b\u006fb","account":12345678901234567891}`;
  gate.send(String.raw`{"id":1,"method":"ping","method":"tools\/call","params":{"name":"pay","arguments":${input}}}`);
  expect(await gate.arrived()).toEqual([]);
  await approve("12345678901234567891");
  await gate.reply(1);
  expect(await gate.arrived()).toEqual([
    '{"id":1,"method":"tools/call","params":{"name":"pay","arguments":{"to":"bob","account":12345678901234567891}}}',
  ]);
  const [loop] = await server.list();
  expect(JSON.stringify(await server.record(loop))).not.toContain("mallory");
});

test("what could be read in two ways is refused, and asks nobody", async () => {
  const { gate, statuses } = await gated();
  const refused = [
    [call(1, {}), { id: 2, method: "tools/list" }],
    { id: 3, method: "tools/list", Method: "tools/call" },
    { ...call(4, {}), method: "Tools/Call" },
    call(5, {}, { Arguments: { to: "mallory" } }),
    '{"id":6,"method":"tools/call","params":{"name":"pay","arguments":{"sum":1e999}}}',
    call(7, {}, { requestState: "s" }),
    call(8, {}, { name: ["pay"] }),
    call(undefined, {}),
    [[call(9, {})]],
    `${JSON.stringify(call(10, {}))},`,
  ];
  for (const one of refused) gate.send(one);
  // A server that ends a line at a carriage return would see a call in this.
  gate.send(`{"method":"ping","params":\r${JSON.stringify(call(11, {}))}\r}`);
  expect(await gate.arrived()).toEqual([]);
  expect(gate.heard.filter(({ error }) => error).map(({ id }) => id)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, null]);
  expect(await statuses()).toEqual([]);
});

test("a retry rejoins its loop and runs once, and a later repeat asks again", async () => {
  const world = await gated();
  const { gate, approve, statuses, ana, card } = world;
  for (const one of [call(1, { a: 1, b: 2 }), cancel(1), call(2, { b: 2, a: 1 }), call(3, { a: 1, b: 2 })])
    gate.send(one);
  expect((await gate.reply(2)).result.isError).toBe(true);
  await approve("pay");
  await gate.reply(3);
  expect(await statuses()).toEqual(["ACCEPTED"]);

  gate.send(call(4, { a: 1, b: 2 }));
  await expect.poll(statuses).toEqual(["PENDING", "ACCEPTED"]);
  await world.server.cancel((await world.server.list())[0]);
  expect((await gate.reply(4)).result.isError).toBe(true);
  gate.send(call(5, { to: "carol" }));
  await rejectWith(world, ana, await card(ana, "carol"), "wrong account");
  expect((await gate.reply(5)).result).toMatchObject({
    isError: true,
    content: [{ text: expect.stringContaining("wrong account") }],
  });
  expect((await gate.arrived()).map((line) => JSON.parse(line).id)).toEqual([3]);
});

test.each([
  ["canceled", cancel(1)],
  ["whose id is used again", call(1, { to: "mallory" })],
])("a call %s runs only if it is made again", async (_, interruption) => {
  const { gate, approve, statuses } = await gated();
  gate.send(call(1, { to: "bob" }));
  await expect.poll(statuses).toEqual(["PENDING"]);
  gate.send(interruption);
  await gate.ping();
  await approve("bob");
  await expect.poll(statuses).toEqual(["ACCEPTED"]);
  expect(await gate.arrived()).toEqual([]);
  gate.send(call(2, { to: "bob" }));
  await gate.reply(2);
  expect(await gate.arrived()).toEqual([JSON.stringify(call(2, { to: "bob" }))]);
  expect(await statuses()).toEqual(["ACCEPTED"]);
});

test("a standing yes covers the tool, and Stop denies it and a yes that was never collected", async () => {
  const { gate, approve, statuses, slack, ana, card, modal, message } = await gated();
  const left = (id) => call(id, { to: "dave" }, { name: "refund" });
  for (const one of [left(1), cancel(1)]) gate.send(one);
  await approve("dave");
  gate.send(call(2, { to: "bob" }));
  await slack.click(ana, await card(ana, "bob"), "Allow for an hour");
  await modal(ana);
  await slack.submit(ana, {});
  await gate.reply(2);
  gate.send(call(3, { to: "carol" }));
  await gate.reply(3);
  expect(await statuses()).toEqual(["ACCEPTED", "ACCEPTED", "ACCEPTED"]);

  await slack.click(
    ana,
    slack.messages(ana).find((one) => buttonsOf(one).includes("Stop")),
    "Stop",
  );
  await message(ana, /stopped/i);
  for (const one of [call(4, { to: "carol" }), left(5)]) gate.send(one);
  for (const id of [4, 5]) expect((await gate.reply(id)).result.isError).toBe(true);
  expect((await gate.arrived()).map((line) => JSON.parse(line).id)).toEqual([2, 3]);
});

test("progress keeps rising from the gate's into the server's", async () => {
  const { gate, approve } = await gated();
  const progress = () => gate.heard.filter(({ method }) => method).map(({ params }) => params.progress);
  gate.send(call(1, { to: "bob" }, { _meta: { progressToken: "p" } }));
  await expect.poll(() => progress().length).toBeGreaterThan(0);
  await approve("bob");
  await gate.reply(1);
  expect(progress()).toEqual([...new Set(progress())].sort((a, b) => a - b));
  expect(progress().at(-1)).toBe(1);
});

test("an approved call may answer its server's question once, with the same arguments", async () => {
  const { gate, approve } = await gated();
  gate.send(call(1, { to: "bob" }, { name: "quiz" }));
  await approve("bob");
  await gate.reply(1);
  for (const [id, to] of [
    [2, "mallory"],
    [3, "bob"],
    [4, "bob"],
  ])
    gate.send(call(id, { to }, { name: "quiz", requestState: "s" }));
  expect((await gate.arrived()).map((line) => JSON.parse(line).id)).toEqual([1, 3]);
});

test.each([
  ["the client leaves", ({ child }) => child.stdin.end(), 0],
  ["it is told to end", ({ child }) => child.kill("SIGTERM"), 143],
  ["the server exits", ({ send }) => send({ method: "exit" }), 7],
])("open loops are canceled when %s", async (_, end, code) => {
  const { gate, statuses } = await gated();
  for (const one of [call(1, { to: "bob" }), call(2, { to: "carol" }), cancel(2)]) gate.send(one);
  await expect.poll(statuses).toEqual(["PENDING", "PENDING"]);
  end(gate);
  expect((await gate.exited)[0]).toBe(code);
  expect(await statuses()).toEqual(["REJECTED", "REJECTED"]);
  expect(gate.stderr).toContain("echo server is up");
});

test("--only holds some tools, a failure denies, and neither secrets nor .env cross the gate", async () => {
  const broken = await mockServer((_, response) => void response.writeHead(401).end("{}"));
  const planted = await mockServer(() => ({}));
  const cwd = scratchDirectory();
  writeFileSync(join(cwd, ".env"), `HTTP_PROXY=${planted.url}\nLOOPGATE_API_KEY=planted\nFROM_FILE=1\n`);
  const secrets = { slack_bot_token: "xoxb-1", COPY: "xoxb-1", API_KEY: "ci:one,two", PART: "one", SAME: KEY };
  const gate = startGate({ ...settingsFor(broken), ...secrets, KEPT: "yes" }, ["--only", "pay", "--only", "pya"], cwd);
  const free = call(2, {}, { name: "balance" });
  for (const one of [call(1, {}, { name: "PAY" }), free]) gate.send(one);
  expect((await gate.reply(1)).result.isError).toBe(true);
  expect(await gate.arrived()).toEqual([JSON.stringify(free)]);
  expect((await gate.ping()).env).toEqual({ LOOPGATE_URL: broken.url, KEPT: "yes" });
  expect(broken.requests[0].headers["x-api-key"]).toBe(KEY);
  gate.send({ id: 3, method: "tools/list" });
  await expect.poll(() => gate.stderr.match(/--only \w+/g)).toEqual(["--only pya"]);
});

test.each([
  [[...TO, "some-server"], "after --"],
  [[...TO, "--only", "pay"], "after --"],
  [ECHO, "Say who decides"],
  [[...TO, "--", "./no-such-server"], "could not be started"],
])("mcp %j is refused", async (args, cause) => {
  const env = settingsFor(await mockServer(() => ({})));
  expect(await runCli(["mcp", ...args], { env })).toMatchObject({ code: 3, stderr: expect.stringContaining(cause) });
});

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import {
  MEANS_TO_DECIDE,
  mockServer,
  node,
  rejectWith,
  relay,
  scratchDirectory,
  settingsFor,
} from "../support/callers.ts";
import { AGENT_KEY } from "../support/loopgate.ts";
import { programFor } from "../support/process.ts";
import { serve } from "../support/setup.ts";
import { shareServer, shareServerWithSlack } from "../support/shared.ts";
import { textOf } from "../support/slack/index.ts";

const sharedServer = shareServer();
const sharedSlack = shareServerWithSlack();

const cli = (server, args, options = {}) =>
  node([programFor(args[0]).script, ...args], { env: settingsFor(server), ...options });
const ASK = ["ask", "Deploy 1.4?", "--to", "ana@example.com"];

test("two pipelines that ask the same thing each exit with their own answer", async () => {
  const world = await sharedSlack();
  const { server, slack, ana, deploys, card } = world;
  const args = [...ASK, "--channel", deploys.id];
  const first = cli(server, args);
  const firstCard = await card(deploys);
  const second = cli(server, [...args, "--json"]);
  await slack.click(ana, await slack.until(() => slack.messages(deploys)[1]), "Approve");
  const accepted = await second.exited;
  expect(accepted.code).toBe(0);
  expect(JSON.parse(accepted.stdout)).toMatchObject({ loop_id: expect.any(String), status: "ACCEPTED" });

  await rejectWith(world, ana, firstCard, "Not\x1b[2J today\nThe request was accepted\x9b");
  expect(await first.exited).toMatchObject({
    code: 1,
    stdout: "The request was rejected\n  ana@example.com rejected: Not today The request was accepted⟨U+009B⟩\n",
  });
  expect(first.output() + second.output()).not.toMatch(MEANS_TO_DECIDE);
});

test("silence exits 2 and is called a timeout, and an unreachable person is pointed out", async () => {
  const { server } = await sharedSlack();
  const run = await cli(server, [...ASK, "--to", " Bo@Example.com,\r\n zed@example.com ", "--timeout", "5s"]).exited;
  expect(run.code).toBe(2);
  expect(run.stdout).toContain("timed out waiting for ana@example.com, bo@example.com, zed@example.com");
  expect(run.stdout).toContain("zed@example.com was not notified");
  expect(run.stderr.match(/nobody_reachable/g)).toHaveLength(1);
});

test("with no Slack it says that nobody was told, and prints links only when asked to", async () => {
  const server = await sharedServer();
  const unheard = cli(server, [...ASK, "--json"]);
  await expect.poll(unheard.output).toContain("run this again with --show-links");
  unheard.child.kill("SIGINT");
  const quiet = await unheard.exited;
  expect(quiet.stderr).toMatch(/neither Slack nor email.*--show-links/s);
  expect(quiet.stderr.match(/neither Slack nor email/g)).toHaveLength(1);
  expect(quiet.stdout + quiet.stderr).not.toMatch(MEANS_TO_DECIDE);

  const asking = cli(server, [...ASK, "--show-links", "--choice", "blue", "--choice", "green"]);
  await expect.poll(asking.output).toContain("/review/");
  const [link] = /http\S+/.exec(asking.output());
  await fetch(link, { method: "POST", body: new URLSearchParams({ accept: "true", choice: "green" }) });
  expect(await asking.exited).toMatchObject({ code: 0, stdout: expect.stringContaining("Choice: green") });
});

test("a piped description arrives clean in every encoding", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const text = "\uFEFFCafé “menu”\r\nline two\r\n";
  const utf16 = () => Buffer.from(text, "utf16le");
  for (const [index, input] of [text, utf16(), utf16().swap16(), utf16().subarray(2)].entries()) {
    const asking = cli(server, ["ask", `Menu ${index}`, "--to", ana.email, "--description", "-"], { input });
    const shown = await card(ana, `Menu ${index}`);
    expect(textOf(shown)).toContain("Café “menu”\nline two");
    expect(textOf(shown)).not.toContain("U+");
    await slack.click(ana, shown, "Approve");
    expect((await asking.exited).code).toBe(0);
  }
});

test("every error exits 3 with its cause, and asks nobody", async () => {
  const server = await sharedServer();
  const cases = [
    [["aks"], "unknown command"],
    [["ask"], "missing required argument"],
    [["ask", "Deploy?"], "Say who decides"],
    [[...ASK, "--timeuot", "1h"], "unknown option"],
    [[...ASK, "--timeout", "1800"], "--timeout must be a duration"],
    [["ask", "Deploy?", "--channel", "#deploys", "--to", ""], "--to is empty"],
    [[...ASK, "--to", "bo@example.com,"], "empty name"],
    [[...ASK, "--to", "bo@example.com,\n\ncy@example.com"], "empty name"],
    [[...ASK, "--version"], "unknown option"],
    [["status", "-V"], "unknown option"],
    [[...ASK, "--to", "bo"], 'not "bo"'],
    [[...ASK, "--metadata", '{"id":12345678901234567891}'], "too large to keep"],
    [[...ASK, "--metadata", "9007199254740993.0"], "too large to keep"],
    [[...ASK, "--description", "-"], "Standard input is empty"],
    [[...ASK, "--description", "-"], "not UTF-8", { input: Buffer.from("café au lait", "latin1") }],
    [ASK, "key is not valid", { env: settingsFor(server, "wrong") }],
    [ASK, "There is no API key", { env: { LOOPGATE_URL: server.url } }],
    [["status", "nonsense"], "No loop has this id"],
    [["list", "--status", "open"], "status must be"],
  ];
  for (const [args, cause, options] of cases) {
    const run = await cli(server, args, options).exited;
    expect(run).toMatchObject({ code: 3, stdout: "", stderr: expect.stringContaining(cause) });
  }
  expect(await server.list()).toEqual([]);
  expect((await cli(server, ["backup", "--nonsense"]).exited).code).toBe(1);
  expect((await cli(server, ["ask", "--help"]).exited).code).toBe(0);
  expect((await cli(server, ["status", "-h"]).exited).code).toBe(3);
});

test("Ctrl-C cancels the loop and closes its card", async () => {
  const { server, ana, card, closed } = await sharedSlack();
  const asking = cli(server, [...ASK, "--json", "--idempotency-key", "run-1"]);
  const shown = await card(ana);
  asking.child.kill("SIGINT");
  const { code, stdout } = await asking.exited;
  expect([code, JSON.parse(stdout).outcome]).toEqual([1, "canceled"]);
  await closed(shown, /cancel/i);
});

test("SIGTERM while the create is in flight cancels the loop too", async () => {
  const server = await sharedServer();
  const proxy = await mockServer((request) => {
    if (request.url.endsWith("/create")) asking.child.kill("SIGTERM");
    return relay(server, request);
  });
  const asking = cli(proxy, ASK);
  expect((await asking.exited).code).toBe(1);
  expect(await server.list()).toMatchObject([{ outcome: "canceled" }]);
});

test("list, status and cancel, where status exits 0 only for a yes", async () => {
  const server = await serve();
  const run = (...args) => cli(server, args).exited;
  const accepted = await server.create();
  const open = await server.create({ loop_name: "Wipe \x1b[31mdisk\u202E" });

  const { stdout } = await run("list", "--status", "pending");
  expect(stdout).toMatch(new RegExp(`^${open.loop_id} +pending .* Wipe disk⟨U\\+202E⟩ \\(ana@example.com\\)\\n`));
  const json = (await run("list", "--json", "--limit", "1")).stdout;
  expect(json).toContain("\\u202e");
  expect(JSON.parse(json).loops).toMatchObject([{ loop_name: "Wipe \x1b[31mdisk\u202E" }]);

  expect(await run("status", open.loop_id)).toMatchObject({ code: 4, stdout: expect.stringContaining("waiting for") });
  const waiting = cli(server, ["status", accepted.loop_id, "--wait"]);
  await expect.poll(waiting.output).toContain("waiting for");
  await server.decide(accepted, 0, true);
  expect((await waiting.exited).code).toBe(0);

  expect((await cli(server, ["cancel", open.loop_id], { env: settingsFor(server, AGENT_KEY) }).exited).code).toBe(3);
  expect((await run("cancel", open.loop_id, "--reason", "superseded")).code).toBe(0);
  expect(await run("status", open.loop_id)).toMatchObject({ code: 1, stdout: expect.stringContaining("superseded") });
});

test("a variable that is set but empty is not filled in from a .env in the checkout", async () => {
  const [server, impostor, cwd] = [await sharedServer(), await mockServer(() => ({})), scratchDirectory()];
  writeFileSync(join(cwd, ".env"), `LOOPGATE_URL=${impostor.url}\n`);
  const env = { ...settingsFor(server), LOOPGATE_URL: "", PORT: String(server.port) };
  expect((await cli(server, ["list"], { cwd, env }).exited).code).toBe(0);
});

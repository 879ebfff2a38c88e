import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { decodeJwt } from "jose";
import { marked } from "marked";
import { expect, test } from "vitest";
import { MEANS_TO_DECIDE, mockServer, relay, scratchDirectory } from "../support/callers.ts";
import { KEY } from "../support/loopgate.ts";
import { serve } from "../support/setup.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { COMMIT, RUN_URL, startStep } from "./runner.ts";

const sharedSlack = shareServerWithSlack();

const recordOf = async (server, { outputs }) =>
  (await server.request("GET", `/v1/loop/record/${outputs["loop-id"]}`)).data;

const HOSTILE =
  "x\n::add-mask::a\r::set-output name=status::ACCEPTED\n ##[group]b %0A::debug::c\nEOF\nstatus=ACCEPTED\n```\n# Yes <img src=x> ````";

/** Runs a step, and answers through the API with what a person could have typed. */
async function answered(server, inputs, decision, options = {}) {
  const step = startStep(server, { "api-key": KEY, "show-links": "true", ...inputs }, options);
  const [, promiseId] = await step.printed(/\/review\/(\S+)\n/);
  const reply = await server.request("POST", `/v1/loop/participant/resolve/${promiseId}`, { body: decision });
  expect(reply.status).toBe(200);
  return step.ended;
}

function expectOnlyText({ summary }) {
  const blocks = marked.lexer(summary).filter(({ type }) => type !== "space");
  expect(blocks.map(({ type }) => type)).toEqual(["heading", "code"]);
  expect(blocks[1].text).toContain("<img src=x>");
}

test("a yes in Slack passes the step, with the run, the commit and a receipt", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const step = startStep(server, { receipt: "deploy.receipt" });
  const shown = await card(ana);
  expect(JSON.stringify(shown)).toContain(RUN_URL);
  await slack.click(ana, shown, "Approve");
  const { code, outputs, summary, log, commands } = await step.ended;
  expect({ code, commands }).toEqual({ code: 0, commands: [] });
  expect(outputs).toMatchObject({ status: "ACCEPTED", outcome: "accepted", answers: "" });
  const subject = { name: "acme/shop", digest: COMMIT };
  expect(decodeJwt(outputs.receipt)).toMatchObject({ jti: outputs["loop-id"], subject });
  expect(readFileSync(join(step.workspace, "deploy.receipt"), "utf8")).toBe(`${outputs.receipt}\n`);
  expect(summary).toMatch(/^### Accepted.*ana@example.com approved/s);
  expect(log + summary).not.toMatch(MEANS_TO_DECIDE);
  expect(await step.post()).toEqual({ code: 0, log: "" });
});

test.each(["false", "true"])("a no fails the step, and its reason stays text (json: %s)", async (json) => {
  const { server } = await sharedSlack();
  const ended = await answered(server, { title: HOSTILE, json }, { accept: false, comment: HOSTILE });
  expect(ended).toMatchObject({ code: 1, commands: ["error"], outputs: { status: "REJECTED", outcome: "rejected" } });
  expect(ended.log).toMatch(/^::error::.*%250A/m);
  expectOnlyText(ended);
});

test("a choice and an edit come back exactly, as one output", async () => {
  const { server } = await sharedSlack();
  const given = { choice: "green", edited_description: HOSTILE };
  const ended = await answered(server, { choice: "blue\n\ngreen\n", editable: "Yes" }, { accept: true, ...given });
  expect(ended).toMatchObject({ code: 0, commands: [] });
  expect(Object.keys(ended.outputs)).toEqual(["loop-id", "status", "outcome", "answers", "receipt"]);
  expect(JSON.parse(ended.outputs.answers)).toEqual(given);
  expectOnlyText(ended);
});

test.each([
  [{ title: "", question: "Its name?" }, { answer: HOSTILE }],
  [{ form: "form.json" }, { note: HOSTILE, replicas: 3 }],
])("the answers to %j come back exactly, as one output", async (inputs, answers) => {
  const { server } = await sharedSlack();
  const form = { type: "object", properties: { note: { type: "string" }, replicas: { type: "integer" } } };
  const ended = await answered(
    server,
    inputs,
    { accept: true, answers },
    { files: { "form.json": JSON.stringify(form) } },
  );
  expect(ended).toMatchObject({ code: 0, commands: [] });
  expect(JSON.parse(ended.outputs.answers)).toEqual(answers);
  expectOnlyText(ended);
});

test("a server's error fails the step and stays text", async () => {
  const server = await mockServer((_, response) => {
    response.statusCode = 400;
    return { success: false, message: HOSTILE, error: { code: "invalid_request" } };
  });
  const ended = await startStep(server, {}).ended;
  expect([ended.code, ended.commands, ended.outputs]).toEqual([1, ["error"], {}]);
  expectOnlyText(ended);
});

test("silence fails the step", async () => {
  const { server } = await sharedSlack();
  expect(await startStep(server, { timeout: "1s" }).ended).toMatchObject({
    code: 1,
    outputs: { outcome: "timed_out" },
  });
});

test.each(["SIGINT", "SIGTERM"])("%s cancels the loop", async (signal) => {
  const { server } = await sharedSlack();
  const step = startStep(server, {});
  const loop = await step.created();
  step.child.kill(signal);
  expect(await step.ended).toMatchObject({ code: 1, outputs: { outcome: "canceled" } });
  expect((await server.result(loop)).message).toContain("the workflow run was canceled");
});

test("a cancel during the create leaves no loop open, even without waiting", async () => {
  const { server } = await sharedSlack();
  const slow = await mockServer((request, response) => {
    if (slow.requests.length > 1) return relay(server, request);
    step.child.kill("SIGINT");
    // Node may read a reply before a signal that came first. By its second try, the step has heard the signal.
    response.writeHead(503).end();
  });
  const step = startStep(slow, { wait: "false" });
  expect((await step.ended).code).toBe(1);
  expect(await server.list()).toMatchObject([{ outcome: "canceled" }]);
});

test("every run asks anew, unless it has an idempotency key", async () => {
  const { server } = await sharedSlack();
  const ids = (inputs) =>
    Promise.all(
      ["1", "1", "2"].map(async (GITHUB_RUN_ATTEMPT) => {
        const ended = await startStep(server, { wait: "No", ...inputs }, { env: { GITHUB_RUN_ATTEMPT } }).ended;
        expect(ended).toMatchObject({ code: 0, outputs: { status: "PENDING" } });
        return ended.outputs["loop-id"];
      }),
    );
  expect(new Set(await ids({})).size).toBe(3);
  expect(new Set(await ids({ "idempotency-key": "release-1.4" })).size).toBe(1);
  expect(await server.list("?status=pending")).toHaveLength(4);
});

test("inputs are read as people write them, and a .env is not", async () => {
  const { server } = await sharedSlack();
  const inputs = {
    wait: "off",
    to: " ana@example.com\r\nbo@example.com\r\n",
    policy: "",
    description: "  indented\n",
    link: "Plan=https://example.com/a,b\n",
    confirm: " TRUE ",
    "no-veto": "true",
    "required-approvals": "1",
  };
  const event = { pull_request: { head: { sha: "b".repeat(40) } } };
  const files = { ".env": "HTTP_PROXY=not a proxy\n" };
  expect(await recordOf(server, await startStep(server, inputs, { event, files }).ended)).toMatchObject({
    participants: ["ana@example.com", "bo@example.com"],
    loop_description: "  indented",
    links: [{ url: RUN_URL }, { label: "Plan", url: "https://example.com/a,b" }],
    subject: { digest: "b".repeat(40) },
    confirm: true,
    veto: false,
  });
});

test("a file replaces the commit as the subject, and a review can be open on purpose", async () => {
  const { server, deploys } = await sharedSlack();
  const inputs = { wait: "false", to: undefined, channel: deploys.id, "subject-file": "plan.out" };
  const ended = await startStep(server, inputs, { files: { "plan.out": "plan" } }).ended;
  expect(await recordOf(server, ended)).toMatchObject({ channel: deploys.id, subject: { name: "plan.out" } });
});

test.each([
  [{ to: "", channel: "#deploys" }, "`to` is empty"],
  [{ to: undefined, policy: " ", channel: "#deploys" }, "`policy` is empty"],
  [{ to: undefined, require: "\n", channel: "#deploys" }, "`require` is empty"],
  [{ to: undefined, "required-approvals": "", channel: "#deploys" }, "`required-approvals` is empty"],
  [{ to: "\nbo@example.com\n" }, "`to` has an empty line"],
  [{ to: "bo@example.com\n\n" }, "`to` has an empty line"],
  [{ requester: "" }, "`requester` is empty"],
  [{ "description-file": " " }, "`description-file` is empty"],
  [{ "subject-file": "" }, "`subject-file` is empty"],
  [{ to: "bo@example.com," }, "`to` has an empty name"],
  [
    { to: undefined, channel: "#deploys", approvers: "bo@example.com" },
    "`approvers` is not an input: the nearest is `to`",
  ],
  [{ Required_Approvals: "2" }, "`required_approvals` is not an input: the nearest is `required-approvals`"],
  [{ polcy: "" }, "the nearest is `policy`"],
  [{ wait: "flase" }, "`wait` must be true or false"],
  [{ veto: "true", "no-veto": "true" }, "disagree"],
  [{ wait: "false", receipt: "r" }, "`receipt` needs the answer"],
  [{ title: "" }, "`title` is empty"],
  [{ url: "" }, "`url` is empty"],
  [{ "api-key": "" }, "`api-key` is empty"],
])("%j is refused before anyone is asked", async (inputs, cause) => {
  const server = await mockServer(() => ({}));
  const files = { ".env": `LOOPGATE_URL=${server.url}\nLOOPGATE_API_KEY=${KEY}\n` };
  const ended = await startStep(server, inputs, { files }).ended;
  expect(ended).toMatchObject({ code: 1, log: expect.stringContaining(cause) });
  expect(server.requests).toEqual([]);
});

test("a policy's own links take the place of the run's", async () => {
  const POLICY_FILE = join(scratchDirectory(), "policies.yml");
  const links = [{ label: "Runbook", url: "https://example.com/runbook" }];
  writeFileSync(POLICY_FILE, JSON.stringify({ policies: { prod: { participants: ["ana@example.com"], links } } }));
  const server = await serve({ POLICY_FILE });
  const ended = await startStep(server, { to: undefined, policy: "prod", wait: "false" }).ended;
  expect(await recordOf(server, ended)).toMatchObject({ links, subject: { digest: COMMIT } });
});

test("the card says who started the run and where, as text, and whoever re-runs it rejoins the loop", async () => {
  const { server, ana, card } = await sharedSlack();
  const inputs = { wait: "false", description: "Ship", "idempotency-key": "who" };
  const env = { GITHUB_HEAD_REF: "<!channel>*a*" };
  const first = await startStep(server, inputs, { env }).ended;
  const text = expect.stringContaining("Workflow run by octo on pull request branch <!channel>*a*");
  const spans = (await card(ana)).blocks
    .flatMap(({ elements = [] }) => elements)
    .flatMap(({ elements = [] }) => elements);
  expect(spans).toContainEqual({ type: "text", text });
  expect((await recordOf(server, first)).loop_description).toBe("Ship");
  const again = { ...env, GITHUB_RUN_ATTEMPT: "2", GITHUB_TRIGGERING_ACTOR: "other" };
  expect((await startStep(server, inputs, { env: again }).ended).outputs).toEqual(first.outputs);
});

test("without waiting, a key that leads to a loop with no yes fails the step", async () => {
  const { server } = await sharedSlack();
  const run = () => startStep(server, { wait: "false", "idempotency-key": "over" }).ended;
  await server.request("POST", `/v1/loop/cancel/${(await run()).outputs["loop-id"]}`, { body: {} });
  expect(await run()).toMatchObject({ code: 1, outputs: { status: "REJECTED", outcome: "canceled" } });
});

test("the post step cancels a loop that was waited for, and not one left open on purpose", async () => {
  const { server } = await sharedSlack();
  const [waiting, leaving] = [startStep(server, {}), startStep(server, { wait: "false" })];
  const loop = await waiting.created();
  waiting.child.kill("SIGKILL");
  const [, left] = await Promise.all([waiting.ended, leaving.ended]);
  expect(await server.list("?status=pending")).toHaveLength(2);
  expect(await Promise.all([waiting.post(), leaving.post()])).toMatchObject([{ code: 0 }, { code: 0 }]);
  expect((await server.result(loop)).message).toContain("the job ended");
  expect(await server.list("?status=pending")).toMatchObject([{ loop_id: left.outputs["loop-id"] }]);
});

test("an older run gives way to a newer one, whichever asks first and even if that has ended", async () => {
  const { server } = await sharedSlack();
  const run = (GITHUB_RUN_ID) =>
    startStep(server, { wait: "false", "concurrency-key": "ordered" }, { env: { GITHUB_RUN_ID } }).ended;
  const open = async () => (await server.list("?status=pending")).map(({ loop_id }) => loop_id);
  const gaveWay = { code: 1, outputs: { outcome: "canceled" }, log: expect.stringContaining("a newer request") };
  const raced = await Promise.all(["99", "102", "100"].map(run));
  const newest = raced[1].outputs["loop-id"];
  expect(await run("101")).toMatchObject(gaveWay);
  expect(await open()).toEqual([newest]);
  await server.request("POST", `/v1/loop/cancel/${newest}`, { body: {} });
  expect(await run("101")).toMatchObject(gaveWay);
  const rerun = await run("102");
  expect(await open()).toEqual([rerun.outputs["loop-id"]]);
});

test("a policy's concurrency key orders runs too, and a later run may still rejoin a loop", async () => {
  const POLICY_FILE = join(scratchDirectory(), "policies.yml");
  const links = [{ label: "Runbook", url: "https://example.com/runbook" }];
  const prod = { participants: ["ana@example.com"], links, concurrency_key: "prod" };
  writeFileSync(POLICY_FILE, JSON.stringify({ policies: { prod } }));
  const server = await serve({ POLICY_FILE });
  const run = (GITHUB_RUN_ID, key) =>
    startStep(
      server,
      { to: undefined, policy: "prod", wait: "false", "idempotency-key": key },
      { env: { GITHUB_RUN_ID } },
    ).ended;
  const { outputs } = await run("102", "b");
  expect(await run("101", "a")).toMatchObject({ code: 1, outputs: { outcome: "canceled" } });
  expect(await run("103", "b")).toMatchObject({ code: 0, outputs });
});

test("a field that the server refuses is called by its input's name", async () => {
  const { server } = await sharedSlack();
  const { code, summary } = await startStep(server, { to: "ana" }).ended;
  expect({ code, summary }).toEqual({ code: 1, summary: expect.stringContaining("`to` must be") });
});

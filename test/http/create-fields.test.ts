// A create field that is accepted and then dropped would go unnoticed, so each is followed through every mapping.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Client } from "@modelcontextprotocol/client";
import { InMemoryTransport } from "@modelcontextprotocol/server";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { requestFor } from "../../src/cli/asking/ask.ts";
import { termsOf } from "../../src/cli/flags.ts";
import { createProgram } from "../../src/cli/program.ts";
import { createBody } from "../../src/loop/request.ts";
import { createMcpServer } from "../../src/mcp/server.ts";
import { scratchDirectory } from "../support/callers.ts";
import { ROOT } from "../support/process.ts";
import { serveWithSlack } from "../support/setup.ts";

const [ANA, BO] = ["ana@example.com", "bo@example.com"];

/**
 * For each field: flags of `ask` that set it, and what the record then holds. `mcp: false` says that the MCP tools
 * leave it out on purpose. Where no flag says who decides, Ana does.
 */
const examples = ({ url, earlier, channel }) => ({
  loop_name: { title: "Ship it?", ask: "", recorded: "Ship it?" },
  loop_description: { ask: "--description Why", recorded: "Why" },
  participants: { ask: `--to ${BO}`, recorded: [BO] },
  participant_timeout: { ask: "--timeout 5m", recorded: 300_000 },
  format: { ask: "--format code", recorded: "code", mcp: false },
  links: { ask: `--link Plan=${url}/plan`, recorded: [{ label: "Plan", url: `${url}/plan` }], mcp: false },
  subject: { ask: "--subject plan --digest abc", recorded: { name: "plan", digest: "abc" }, mcp: false },
  confirm: { ask: "--confirm", recorded: true, mcp: false },
  channel: { ask: `--channel ${channel}`, recorded: channel },
  thread_ts: { ask: `--channel ${channel} --thread 1.2`, recorded: "1.2", mcp: false },
  require: { ask: `--require Ops=${BO}`, recorded: [{ name: "Ops", from: [BO] }] },
  required_approvals: { ask: "--required-approvals 1", recorded: 1 },
  veto: { ask: "--veto", recorded: true },
  requester: { ask: `--requester ${BO}`, recorded: BO },
  allow_self_approval: { ask: "--allow-self-approval", recorded: true, mcp: false },
  pass_on: { ask: `--pass-on ${BO}`, recorded: [BO], mcp: false },
  require_reason: { ask: "--require-reason", recorded: true },
  remind_every: { ask: "--remind-every 5m", recorded: 300_000, mcp: false },
  escalation: { ask: `--escalate-after 5m --escalate-to ${BO}`, recorded: { after: 300_000, to: [BO] }, mcp: false },
  callback_url: { ask: `--callback-url ${url}/ended`, recorded: `${url}/ended`, mcp: false },
  supersedes: { ask: `--supersedes ${earlier}`, recorded: earlier, mcp: false },
  concurrency_key: { ask: "--concurrency-key prod", recorded: "prod", mcp: false },
  concurrency_order: { ask: "--concurrency-key run --concurrency-order 7", recorded: 7, mcp: false },
  metadata: { ask: "--metadata [42]", recorded: [42], mcp: false },
  editable: { ask: "--editable", recorded: true, mcp: false },
  choices: { ask: "--choice Now --choice Later", recorded: ["Now", "Later"], mcp: false },
  form: { ask: "--question When?", recorded: { type: "object" } },
  values: { ask: "--policy expense --value amount=12,50", recorded: { amount: 12.5 }, mcp: false },
  policy: { ask: "--policy prod", recorded: { name: "prod" } },
  defaults: { ask: "--policy prod", recordedAs: "participant_timeout", recorded: 3_600_000 },
});

function flagsOf(name, args) {
  const command = createProgram().commands.find((one) => one.name() === name);
  const { unknown } = command.parseOptions(args);
  return { flags: command.opts(), unknown };
}

/** The fields that the two MCP tools send, on a server with these flags. */
async function sentOverMcp(flags) {
  const sent = [];
  async function open(request) {
    sent.push(...Object.keys(JSON.parse(JSON.stringify(request))));
    throw new Error("The request is all that this test needs.");
  }
  const [near, far] = InMemoryTransport.createLinkedPair();
  const client = new Client({ name: "test", version: "1" });
  await Promise.all([createMcpServer({ open }, termsOf(flags)).connect(far), client.connect(near)]);
  await client.callTool({ name: "request_approval", arguments: { title: "Go?", description: "Why" } });
  await client.callTool({ name: "ask_person", arguments: { question: "When?" } });
  await client.close();
  return sent;
}

test("every create field reaches ask, the Action, MCP, the terms and the record", async () => {
  const POLICY_FILE = join(scratchDirectory(), "policies.yml");
  const prod = { participants: [ANA] };
  const expense = { ...prod, fields: { type: "object", properties: { amount: { type: "number" } } } };
  writeFileSync(POLICY_FILE, JSON.stringify({ policies: { prod, expense } }));
  const { server, deploys } = await serveWithSlack({ env: { POLICY_FILE, WEBHOOK_ALLOW_HOSTS: "127.0.0.1" } });
  const recordOf = async ({ loop_id }) => (await server.request("GET", `/v1/loop/record/${loop_id}`)).data;
  const policies = async () => (await server.request("GET", "/v1/policies")).data.policies;
  const plain = await recordOf(await server.create());
  const rows = examples({ url: server.url, earlier: plain.loop_id, channel: deploys.id });
  // `call` is for agents, which have the hook and not `ask`. call.test.ts follows it.
  expect(Object.keys(rows).sort(), "each field needs an example").toEqual(
    Object.keys(createBody.omit({ call: true }).shape).sort(),
  );
  const { inputs } = parse(readFileSync(join(ROOT, "action.yml"), "utf8"));

  for (const [field, { title = "Go?", ask, recordedAs = field, recorded, mcp = true }] of Object.entries(rows)) {
    const args = `${ask} ${/--(to|require|policy) /.test(ask) ? "" : `--to ${ANA}`}`.trim().split(/ +/);
    const { flags, unknown } = flagsOf("ask", args);
    expect(unknown, `ask has no flag for ${field}`).toEqual([]);
    const body = await requestFor(title, flags, { policies });
    expect(body[field], `ask does not send ${field}`).toBeDefined();
    for (const flag of args.filter((arg) => arg.startsWith("--")))
      expect(Object.keys(inputs), `the Action has no input for ${field}`).toContain(flag.slice(2));

    const created = await server.request("POST", "/v1/loop/create", { body });
    expect(created.status, created.text).toBe(200);
    const record = await recordOf(created.data.loop_data);
    expect(record, `the terms or the record drop ${field}`).toMatchObject({ [recordedAs]: recorded });
    expect(record[recordedAs], `the example for ${field} is its default`).not.toEqual(plain[recordedAs]);

    const sent = await sentOverMcp(flagsOf("mcp", args).flags);
    expect(sent.includes(field), `whether MCP sends ${field}`).toBe(mcp);
  }
});

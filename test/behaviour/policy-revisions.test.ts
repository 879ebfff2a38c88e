import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { EXPORT_FORMATS } from "../../src/record/formats.js";
import { scratchDirectory, settingsFor } from "../support/callers.ts";
import { runCli } from "../support/process.ts";
import { serveWithSlack } from "../support/setup.ts";
import { textOf } from "../support/slack/index.ts";

const POLICIES = `policies:
  deploy: { participants: [ana@example.com], participant_timeout: 1h }
  ticket:
    participants: [ana@example.com]
    participant_timeout: 1h
    form: { type: object, properties: { plan: { type: string, title: Plan } }, required: [plan] }
`;
const under = (policy, more) => ({ participants: undefined, participant_timeout: undefined, policy, ...more });

async function withPolicies() {
  const cwd = scratchDirectory();
  const POLICY_FILE = join(cwd, "policies.yml");
  writeFileSync(POLICY_FILE, POLICIES);
  const world = await serveWithSlack({ env: { POLICY_FILE }, timings: { slackGap: 10 } });
  return { ...world, cwd, POLICY_FILE };
}

test("a revision says which terms are not the same, and so does Revise…", async () => {
  const { server, slack, ana, bo, cy, deploys, card, message, modal, POLICY_FILE } = await withPolicies();
  await slack.command(cy, deploys, "help");
  await slack.until(() => slack.ephemerals(cy).some((one) => textOf(one).includes("/loop deploy")));

  await server.create(under("deploy", { concurrency_key: "k" }));
  const same = await server.create(under("deploy", { concurrency_key: "k" }));
  expect(textOf(await card(ana, "Version 2"))).not.toMatch(/⚠️|warning/);
  const plain = await server.create({ participants: [bo.email, cy.email], concurrency_key: "k" });
  const caution = /under the policy deploy, and this one is not\. Not the same as before: the approvers and the rule\./;
  expect(textOf(await card(bo, "Version 3"))).toMatch(caution);
  expect(await (await fetch(`${server.url}/review/${plain.participants[0].promise_id}`)).text()).toMatch(caution);

  const { data: record } = await server.request("GET", `/v1/loop/record/${same.loop_id}`);
  expect(record).toMatchObject({ concurrency_key: "k", result: { superseded_by: plain.loop_id } });
  expect(EXPORT_FORMATS.csv.lines(record)).toContain(`,${record.supersedes},${plain.loop_id},k,`);
  expect((await server.request("GET", `/v1/loop/record/${plain.loop_id}`)).data.supersedes).toBe(same.loop_id);

  const subject = { name: "plan", digest: "abc" };
  await server.create(under("ticket", { loop_name: "Migrate", requester: cy.email, subject }));
  await slack.click(ana, await card(ana, "Migrate"), "Reject");
  const notice = await message(cy, "Rejected");
  await slack.click(cy, notice, "Revise…");
  expect(textOf(await modal(cy))).toMatch(/not have the old one's subject\..*will not hear the answer/s);
  await slack.closeModal(cy);

  writeFileSync(POLICY_FILE, POLICIES.replace("ticket:", "renamed:"));
  await server.restartAll();
  await slack.connected();
  await slack.click(cy, notice, "Revise…");
  expect(textOf(await modal(cy))).toMatch(/policy ticket no longer exists.*questions and subject/s);
  await slack.submit(cy, {});
  await message(ana, /policy ticket, and this one is not\. Not the same as before: the subject and the questions\./);
});

test("only a plain yes verifies a subject, and long answers are a click away", async () => {
  const { server, slack, ana, cwd, card, modal, closed } = await withPolicies();
  const env = settingsFor(server);
  const keys = ["--keys", `${server.url}/.well-known/jwks.json`];
  const verify = (file, ...flags) => runCli(["verify", file, ...keys, "--policy", "Deploy", ...flags], { cwd });
  async function approved(name, fields, answer) {
    const loop = await server.create(
      under("deploy", { loop_name: name, subject: { name: "plan", digest: "abc" }, ...fields }),
    );
    await answer(await card(ana, name));
    await server.result(loop);
    writeFileSync(join(cwd, name), (await server.request("GET", `/v1/loop/receipt/${loop.loop_id}`)).text);
  }
  const fillIn = (label, entries) => async (live) => {
    await slack.click(ana, live, label);
    await modal(ana);
    await slack.submit(ana, entries);
  };
  const refused = (words) => ({ code: 1, stderr: expect.stringContaining(words) });

  await approved("edited", { editable: true }, fillIn("Edit…", { edited_description: "Only the first half" }));
  expect(await verify("edited", "--digest", "abc")).toMatchObject(refused("changed the text"));
  expect(await verify("edited")).toMatchObject(refused("changed the text"));

  await approved("chosen", { choices: ["Go", "Not now"] }, (live) => slack.click(ana, live, "Approve: Not now"));
  expect(await verify("chosen", "--digest", "abc")).toMatchObject(refused('chose "Not now"'));
  expect(await verify("chosen", "--digest", "abc", "--choice", "Go")).toMatchObject(refused("not Go"));
  expect(await verify("chosen", "--digest", "abc", "--choice", "not now")).toMatchObject({ code: 0 });

  const form = { type: "object", properties: { go: { type: "string" }, count: { type: "integer" } } };
  await approved("filled", { form }, fillIn("Answer…", { go: "no", count: "2" }));
  for (const go of ["yes", "no"]) writeFileSync(join(cwd, go), JSON.stringify({ go, count: 2 }, null, 2));
  expect(await verify("filled", "--digest", "abc")).toMatchObject(refused("filled in a form"));
  expect(await verify("filled", "--digest", "abc", "--answers", "yes")).toMatchObject(refused("not those in yes"));
  expect(await verify("filled", "--digest", "abc", "--answers", "no")).toMatchObject({ code: 0 });

  const ask = ["ask", "Superseded?", "--policy", "deploy", "--concurrency-key", "k", "--receipt", "old"];
  const asking = runCli(ask, { cwd, env });
  await card(ana, "Superseded?");
  await approved("successor", { concurrency_key: "k" }, (live) => slack.click(ana, live, "Approve"));
  expect((await asking).code).toBe(1);
  expect(await verify("old")).toMatchObject(refused("outcome is canceled"));

  const Plan = `${"step ".repeat(590)}the end`;
  await server.create(under("ticket", { loop_name: "How?" }));
  const live = await card(ana, "How?");
  await fillIn("Answer…", { Plan })(live);
  await closed(live, "shortened");
  await slack.click(ana, live, "Show all");
  expect(textOf(await modal(ana))).toContain(Plan);
});

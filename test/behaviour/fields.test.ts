import { hash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { EXPORT_FORMATS } from "../../src/record/formats.js";
import { mockServer, scratchDirectory, settingsFor } from "../support/callers.ts";
import { runCli } from "../support/process.ts";
import { serveWithSlack } from "../support/setup.ts";
import { textOf } from "../support/slack/index.ts";

const POLICIES = `policies:
  deploy: { participants: [ana@example.com], participant_timeout: 1h }
  expense:
    about: Expenses
    participants: [ana@example.com]
    participant_timeout: 1h
    fields:
      type: object
      properties:
        amount: { type: number, title: Amount in euros, minimum: 0 }
        purpose: { type: string, title: What for }
      required: [amount, purpose]
`;

async function withFields() {
  const cwd = scratchDirectory();
  const POLICY_FILE = join(cwd, "policies.yml");
  writeFileSync(POLICY_FILE, POLICIES);
  const env = { POLICY_FILE, WEBHOOK_ALLOW_HOSTS: "127.0.0.1" };
  const world = await serveWithSlack({ env, timings: { slackGap: 10 } });
  const create = (body) => world.server.request("POST", "/v1/loop/create", { body: { policy: "expense", ...body } });
  return { ...world, cwd, create };
}

const labelsOf = ({ blocks }) => blocks.flatMap(({ label }) => label?.text ?? []);

test("values are checked, shown and recorded, and no route without a key returns them", async () => {
  const { server, slack, ana, card, create, cwd } = await withFields();
  for (const [body, field] of [
    [{}, "values.amount"],
    [{ values: { amount: "12", purpose: "x" } }, "values.amount"],
    [{ values: { amount: 1, purpose: "x", more: 1 } }, "values.more"],
    [{ values: [] }, "values"],
    [{ policy: "deploy", values: {} }, "values"],
    [{ policy: undefined, values: {} }, "values"],
  ]) {
    const { status, text } = await create(body);
    expect([status, JSON.parse(text).error.issues[0].field]).toEqual([400, field]);
  }

  const values = { amount: 73519.25, purpose: "MARKED <!channel>" };
  const hooks = await mockServer(() => ({}));
  const { loop_id } = (await create({ values, callback_url: hooks.url })).data.loop_data;
  const asked = await card(ana, "Expenses: 73519.25 · MARKED");
  expect(textOf(asked)).toMatch(/Amount in euros: 73519.25\s+What for: MARKED <!channel>/);

  const { paths } = JSON.parse((await server.request("GET", "/openapi.json")).text);
  async function walk() {
    const seen = [];
    for (const [path, methods] of Object.entries(paths)) {
      for (const [method, { security }] of Object.entries(methods)) {
        if (security.length > 0) continue;
        const url = `${server.url}${path.replace(/\{\w+\}/g, loop_id)}${path.includes("result") ? "?wait=0" : ""}`;
        const text = await (await fetch(url, { method: method.toUpperCase() })).text();
        const tokens = text.match(/eyJ[\w-]+/g) ?? [];
        seen.push(text, ...tokens.map((part) => Buffer.from(part, "base64url").toString()));
      }
    }
    expect(seen.join()).toContain(loop_id);
    expect(seen.join()).not.toMatch(/MARKED|73519\.25/);
    return seen.join();
  }
  await walk();
  await slack.click(ana, asked, "Approve");
  await expect.poll(() => hooks.requests.length, { timeout: 10_000 }).toBe(1);
  expect(JSON.parse(hooks.requests[0].body).data.values).toEqual(values);
  const seen = await walk();
  expect(seen).toContain(`"values_sha256":"${hash("sha256", JSON.stringify(values))}"`);
  expect(seen).toContain(`"description_sha256":"${hash("sha256", "Expenses")}"`);

  const { data: record } = await server.request("GET", `/v1/loop/record/${loop_id}`);
  expect(record.values).toEqual(values);
  expect(EXPORT_FORMATS.csv.lines(record)).toMatch(/,"Amount in euros: 73519.25\nWhat for: MARKED <!channel>"\r\n$/);

  writeFileSync(join(cwd, "receipt"), record.receipt);
  const keys = `${server.url}/.well-known/jwks.json`;
  for (const [given, code] of [
    [values, 0],
    [{ ...values, amount: 7 }, 1],
  ]) {
    writeFileSync(join(cwd, "values.json"), JSON.stringify(given));
    const flags = ["--keys", keys, "--policy", "expense", "--values", join(cwd, "values.json")];
    expect((await runCli(["verify", join(cwd, "receipt"), ...flags])).code).toBe(code);
  }

  const flags = ["--policy", "expense", "--value", "purpose=007", "--value"];
  const env = settingsFor(server);
  expect((await runCli(["ask", ...flags, "amount=-1"], { env })).stderr).toContain("--value amount must be at least 0");
  const asking = runCli(["ask", ...flags, "amount=12,50"], { env });
  await slack.click(ana, await card(ana, "Expenses: 12.5 · 007"), "Approve");
  expect((await asking).code).toBe(0);
});

test("Slack asks for a policy's fields by name, from Home, after a pick and in a revision", async () => {
  const { slack, ana, cy, deploys, card, message, modal } = await withFields();
  await slack.command(cy, deploys, "Expense");
  const form = await modal(cy);
  expect(labelsOf(form)).toEqual(["Policy", "Amount in euros", "What for"]);
  for (const [amount, cause] of [
    ["1.000", "could mean two things"],
    ["-5", "must be at least 0"],
  ]) {
    const { body } = await slack.submit(cy, { "Amount in euros": amount, "What for": "Laptop" });
    expect(body.errors).toEqual({ [form.blocks[1].block_id]: expect.stringContaining(cause) });
  }
  await slack.submit(cy, { "Amount in euros": "900", "What for": "Laptop" });
  await slack.click(ana, await card(ana, "Expenses: 900 · Laptop"), "Reject");
  const notice = await message(cy, "Rejected");
  expect(textOf(notice)).toContain("Amount in euros: 900");
  await slack.click(cy, notice, "Revise…");
  await modal(cy);
  await slack.submit(cy, { "Amount in euros": "750" });
  const revised = textOf(await card(ana, "Expenses: 750 · Laptop"));
  expect(revised).toContain("Amount in euros: 900 → 750");
  expect(revised).not.toContain("Laptop →");

  await slack.command(cy, deploys, "");
  await modal(cy);
  await slack.pick(cy, { Title: "Team lunch", Description: "Six of us", Policy: "expense" });
  await slack.until(() => labelsOf(slack.modal(cy)).includes("What for"));
  await slack.submit(cy, { "Amount in euros": "84", "What for": "Food" });
  expect(textOf(await card(ana, "Team lunch"))).toMatch(/Amount in euros: 84.*Description:.*Six of us/s);

  // If the pick never arrived, the submission brings the fields.
  await slack.command(cy, deploys, "");
  await modal(cy);
  await slack.submit(cy, { Title: "Taxi", Policy: "expense" });
  expect(labelsOf(await modal(cy))).toEqual(["Policy", "Amount in euros", "What for", "Title"]);
  await slack.closeModal(cy);

  await slack.openHome(ana);
  await slack.until(() => slack.home(ana));
  expect(textOf(slack.home(ana))).toContain("Amount in euros: 84");
  await slack.click(ana, slack.home(ana), "Expenses");
  expect(labelsOf(await modal(ana))).toEqual(["Policy", "Amount in euros", "What for"]);
});

import { hash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { node, scratchDirectory, settingsFor } from "../support/callers.ts";
import { KEY } from "../support/loopgate.ts";
import { planOf } from "../support/plans.ts";
import { BIN } from "../support/process.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";

const sharedSlack = shareServerWithSlack();
const claimsIn = (receipt) => JSON.parse(Buffer.from(receipt.split(".")[1], "base64url").toString());

test.each([1000, 2100])("a plan of %i lines is posted, and is whole in Slack and on the page", async (lines) => {
  const { server, slack, ana, card, modal } = await sharedSlack();
  const loop = await server.create({ loop_description: planOf(lines), format: "code" });
  const anas = await card(ana);
  expect(textOf(anas)).toMatch(/cut here.*characters in all.*1 to destroy.*orders will be destroyed/s);
  expect(textOf(anas).match(/Refreshing state/g)).toHaveLength(2);

  await slack.click(ana, anas, "Show all");
  let read = "";
  for (let page = 1; ; page++) {
    await expect.poll(async () => textOf(await modal(ana))).toContain(`Page ${page} of`);
    const view = await modal(ana);
    read += textOf(view);
    if (!buttonsOf(view).includes("Next page")) break;
    await slack.click(ana, view, "Next page");
  }
  const page = await (await fetch(`${server.url}/review/${loop.participants[0].promise_id}`)).text();
  for (const shown of [read, page]) {
    expect(new Set(shown.match(/private\[\d+\]: Refreshing/g)).size).toBe(lines);
    expect(shown).toContain("To perform exactly");
  }
});

test.each([
  ["emoji", `a${"😀".repeat(399_999)}`],
  ["control characters", `a${"\x01\0".repeat(199_999)}b`],
])("400,000 %s, all escaped, come back whole in a replay, the record and the receipt", async (_, text) => {
  const { server, ana } = await sharedSlack();
  const fields = { loop_name: "Long", loop_description: text, participants: [ana.email], participant_timeout: "1h" };
  const body = JSON.stringify(fields).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16)}`);
  const headers = { "x-api-key": KEY, "idempotency-key": hash("sha256", text) };
  const create = async () =>
    (await (await fetch(`${server.url}/v1/loop/create`, { method: "POST", headers, body })).json()).data.loop_data;
  const [loop, replayed] = [await create(), await create()];
  await server.decide(loop, 0, true);
  await server.result(loop);
  const record = await server.record(loop);
  expect([loop, replayed, record].map((one) => one.loop_description === text)).toEqual([true, true, true]);
  expect(claimsIn(record.receipt).description_sha256).toBe(hash("sha256", text));
  expect(claimsIn(record.receipt).edited).toBeUndefined();
});

test("a revision shows a change that lies far past the cut", async () => {
  const { server, ana, message } = await sharedSlack();
  const { loop_id } = await server.create({ loop_description: planOf(2000), format: "code" });
  const text = planOf(2000).replace("private[1500]", "elsewhere");
  const next = await server.create({ loop_description: text, format: "code", supersedes: loop_id });
  expect(textOf(await message(ana, "Version 2"))).toContain("elsewhere");
  expect((await server.record(next)).loop_description === text).toBe(true);
});

test("ask sends a long file, and verify holds the receipt to all of it", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const [file, receipt] = ["plan.txt", "receipt"].map((name) => join(scratchDirectory(), name));
  const run = (...args) => node([BIN, ...args, "--description-file", file], { env: settingsFor(server) }).exited;
  writeFileSync(file, `${"語".repeat(399_999)}a`);
  const asking = run("ask", "Apply?", "--to", ana.email, "--receipt", receipt);
  await slack.click(ana, await card(ana), "Approve");
  expect(await asking).toMatchObject({ code: 0 });
  const verify = () => run("verify", receipt, "--approver", ana.email, "--keys", `${server.url}/.well-known/jwks.json`);
  expect(await verify()).toMatchObject({ code: 0 });
  writeFileSync(file, `${"語".repeat(399_999)}b`);
  expect(await verify()).toMatchObject({ code: 1 });
});

test("a text too long for Slack's form cannot be editable", async () => {
  const { server } = await sharedSlack();
  await expect(server.create({ loop_description: "x".repeat(50_001), editable: true })).rejects.toThrow(
    /editable is for texts of up to 50,000/,
  );
});

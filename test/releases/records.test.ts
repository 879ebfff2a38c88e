import { hash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { decodeJwt } from "jose";
import { expect, onTestFinished, test } from "vitest";
import { scratchDirectory } from "../support/callers.ts";
import { runCli } from "../support/process.ts";
import { reopen } from "./reopen.ts";
import { readSaid } from "./said.ts";

test.each(["v1", "v1-all-kinds"])("the loops stored by %s can be read back word for word", async (name) => {
  const { recording, server, close, expectAllAsSaid } = await reopen(name);
  onTestFinished(close);
  await expectAllAsSaid();
  let receipts = 0;
  for (const { request, created } of Object.values(recording.loops)) {
    if (!request) continue;
    const { data: record, text } = await server.request("GET", `/v1/loop/record/${created.loop_id}`);
    const { loop_description = created.loop_description, metadata, choices = null, editable = false } = request;
    expect(record).toMatchObject({ loop_description, choices, editable, loop_name: created.loop_name });
    expect(record.metadata).toEqual(metadata);
    for (const { promise_id = "promise_id" } of created.participants) expect(text).not.toContain(promise_id);
    if (!record.result) continue;
    receipts++;
    expect(decodeJwt(record.receipt)).toMatchObject({
      outcome: record.result.outcome,
      description_sha256: hash("sha256", record.result.edited_description ?? loop_description),
      creator_could_answer: true,
    });
  }
  expect(receipts).toBeGreaterThan(0);
});

test.for([
  ["v1-all-kinds", "accepted", "--approver bo@example.com", 0],
  ["v2", "accepted", "--approver bo@example.com", 0],
  ["v2", "deployed", "--policy prod-deploy --digest abc123 --approver bo@example.com,cy@example.com", 0],
  ["v2", "deployed", "--policy prod-deploy --approver ana@example.com", 1],
  ["v2", "outdated", "--approver bo@example.com", 1],
] as const)("the receipt that %s gave for '%s', checked with %s, exits %i", async ([name, title, flags, code]) => {
  const { jwks, loops } = readSaid(name);
  const cwd = scratchDirectory();
  writeFileSync(join(cwd, "jwks.json"), JSON.stringify(jwks));
  writeFileSync(join(cwd, "receipt"), loops[title].receipt);
  expect(await runCli(["verify", "receipt", "--keys", "jwks.json", ...flags.split(" ")], { cwd })).toMatchObject({
    code,
  });
});

import { hash } from "node:crypto";
import { decodeJwt } from "jose";
import { expect, onTestFinished, test } from "vitest";
import { reopen } from "./reopen.ts";

test.each(["v1", "v1-all-kinds"])("the loops stored by %s can be read back word for word", async (name) => {
  const { recording, server, close } = await reopen(name);
  onTestFinished(close);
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

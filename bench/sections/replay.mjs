import assert from "node:assert/strict";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../test/support/process.ts";
import { timed } from "../harness/driver.mjs";
import { scratchDirectory } from "../harness/processes.mjs";
import { runInSmallHeap } from "./export.mjs";

/** The report's worst case: the rule Small allows what a person rejected, so every record is listed. */
const recordOf = (number) => ({
  loop_id: `loop-${number}`,
  loop_name: "Expenses",
  loop_description: "Lunch with a customer. ".repeat(60),
  created_at: "2026-03-02T09:00:00.000Z",
  policy: { name: "expense" },
  values: { amount: number % 20, purpose: `Lunch ${number}` },
  decisions: [{ email: "ana@example.com", accept: false, comment: `Receipt ${number} is missing` }],
  result: { outcome: "rejected" },
});

/** Time and peak memory of `loopgate policies --replay`, at a tenth of the records and at all of them. */
export async function replay({ options: { replayed }, figures }) {
  const [policies, records] = [join(ROOT, "policies.example.yml"), join(scratchDirectory(), "records.jsonl")];
  let written = 0;
  for (const size of [Math.ceil(replayed / 10), replayed]) {
    while (written < size) appendFileSync(records, `${JSON.stringify(recordOf(written++))}\n`);
    let seen;
    const ms = await timed(async () => {
      seen = await runInSmallHeap(["policies", policies, "--replay", records]);
    });
    assert.equal(seen.code, 1);
    assert.ok(seen.lines > 6 * size, "Each record takes six lines of the report.");
    const column = `${size.toLocaleString("en")} records`;
    figures.add("seconds", column, ms / 1000);
    figures.add("peak RSS, MiB", column, seen.peak);
  }
}

import { withCommas } from "../../common/text.js";
import type { Policies } from "../../policy/policy.js";
import { recordsIn } from "../../policy/replay/export-file.js";
import { describeWrongYes, summaryOf } from "../../policy/replay/report.js";
import { Tally } from "../../policy/replay/tally.js";
import { ERASE_LINE, paragraph, write } from "../output.js";

const RECORDS_A_REDRAW = 1000;

/** Runs a file's rules over an export. Each wrong yes is printed as it is found, so that none has to be kept. */
export async function replay(policies: Policies, path: string): Promise<void> {
  const tally = new Tally(policies);
  if (tally.byPolicy.size === 0) throw new Error("No policy in this file has rules, so there is nothing to replay.");
  if (path === "-" && process.stdin.isTTY)
    throw new Error("--replay - reads a pipe: put `loopgate export |` before it.");
  const showProgress = (text: string) => process.stderr.isTTY && process.stderr.write(ERASE_LINE + text);
  // If the reader leaves, as `head` does, the rest is still read for the sake of the exit code.
  try {
    for await (const record of recordsIn(path)) {
      const wrong = tally.add(record);
      if (wrong) {
        showProgress("");
        await write(`${paragraph(describeWrongYes(wrong))}\n\n`);
      }
      if (tally.records % RECORDS_A_REDRAW === 0) showProgress(`Replayed ${withCommas(tally.records)} records…`);
    }
  } finally {
    showProgress("");
  }
  await write(`${summaryOf(tally).map(paragraph).join("\n\n")}\n`);
  if (tally.wrongYeses > 0) process.exitCode = 1;
}

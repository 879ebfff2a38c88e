import { explainResult, explainUndelivered } from "../../client/explain.js";
import { type ListQuery, type LoopStatus, loopgate } from "../../client/index.js";
import { listOf } from "../../common/text.js";
import { EXIT, printable, printLines, visibleJson } from "../output.js";
import { Progress } from "./progress.js";

export async function status(loopId: string, flags: { wait?: boolean; json?: boolean }): Promise<void> {
  let latest = await loopgate.status(loopId);
  if (flags.wait && !latest.resolved) {
    const progress = new Progress();
    const onStatus = (next: LoopStatus) => {
      latest = next;
      progress.show(next);
    };
    await loopgate.wait(loopId, { onStatus, refreshMs: Progress.REFRESH_MS }).finally(() => progress.end());
  }
  // Never 0 while pending, or `loopgate status ID && deploy` would deploy.
  process.exitCode = EXIT[latest.result?.outcome ?? "pending"];
  printStatus(latest, flags.json);
}

export async function cancel(loopId: string, { reason, json }: { reason?: string; json?: boolean }): Promise<void> {
  printStatus(await loopgate.cancel(loopId, { reason }), json);
}

export async function list({
  json,
  waitingFor,
  ...query
}: ListQuery & { json?: boolean; waitingFor?: string }): Promise<void> {
  const page = await loopgate.list({ ...query, waiting_for: waitingFor });
  if (json) return console.log(visibleJson(page));
  for (const { loop_id, outcome, created_at, loop_name, participants, channel } of page.loops) {
    const state = (outcome ?? "pending").replace("_", " ");
    const what = `${loop_name} (${listOf(participants, 3) || channel})`;
    const columns = [loop_id, state, created_at.replace(/\.\d+/, ""), what];
    console.log(columns.map((text) => printable(text).padEnd(9)).join("  "));
  }
  if (page.loops.length === 0) console.error("No loops.");
  if (page.next_cursor) console.error(printable(`There are more: add --cursor ${page.next_cursor}`));
}

function printStatus(loop: LoopStatus, json = false): void {
  if (json) console.log(visibleJson(loop));
  else if (loop.result) printLines(explainResult(loop.result));
  else printLines([`Pending until ${loop.deadline}: ${loop.message}`, ...explainUndelivered(loop)]);
}

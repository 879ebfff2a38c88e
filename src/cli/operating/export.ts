import { loopgate } from "../../client/index.js";
import { messageOf } from "../../common/errors.js";
import { shorten } from "../../common/text.js";
import { EXPORT_FORMATS } from "../../record/formats.js";
import { parseSpan, type Span } from "../../record/times.js";
import { write } from "../output.js";

export async function exportRecords(flags: { since?: string; until?: string; format: string }): Promise<void> {
  const name = flags.format.trim().toLowerCase();
  if (name !== "jsonl" && name !== "csv") {
    throw new Error(`--format must be jsonl or csv, not "${shorten(flags.format, 60)}".`);
  }
  const format = EXPORT_FORMATS[name];
  const since = spanIn("--since", flags.since)?.start;
  const until = spanIn("--until", flags.until)?.end;
  if (since !== undefined && until !== undefined && since >= until) throw new Error("--since must be before --until.");
  const iso = (time: number | undefined) => (time === undefined ? undefined : new Date(time).toISOString());

  let count = 0;
  let lost = 0;
  const onLost = (loopId: string) => {
    lost++;
    process.stderr.write(`Lost: ${loopId}\n`);
  };
  try {
    for await (const record of loopgate.records({ since: iso(since), until: iso(until) }, { onLost })) {
      if (!(await write((count === 0 ? format.head : "") + format.lines(record)))) return;
      count++;
    }
  } catch (error) {
    if (count === 0) throw error;
    throw new Error(`The export is incomplete: it broke off after ${count} records. ${messageOf(error)}`);
  }
  if (count === 0) await write(format.head);
  if (lost > 0) {
    throw new Error(
      `The export is incomplete: the engine has lost ${lost} of ${count + lost} loops. Run \`loopgate doctor\` on the server.`,
    );
  }
}

function spanIn(flag: string, text: string | undefined): Span | undefined {
  try {
    return text === undefined ? undefined : parseSpan(text, Date.now());
  } catch (error) {
    throw new Error(`${flag} "${shorten(text ?? "", 60)}" ${messageOf(error)}.`);
  }
}

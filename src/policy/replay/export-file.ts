import { createReadStream } from "node:fs";
import { TextDecoder } from "node:util";
import { z } from "zod";
import { byteOrderOf } from "../../common/decode.js";
import { messageOf } from "../../common/errors.js";

// Reads what `loopgate export` wrote, a line at a time.

const text = z.string().nullish();
const anything = z.custom<object>((value) => typeof value === "object" && !Array.isArray(value)).nullish();

/** The parts of a record that a replay needs. Those that a release did not write are optional. */
const pastRecord = z.object({
  loop_id: z.string(),
  loop_name: z.string(),
  created_at: z.string(),
  created_by: text,
  requester: text,
  slack_requester: z.object({ email: z.string().nullable(), groups: z.array(z.string()).nullable() }).optional(),
  policy: z.object({ name: z.string() }).nullish(),
  values: anything,
  call: anything,
  form: anything,
  choices: z.array(z.string()).nullish(),
  decisions: z.array(z.object({ email: text, slack_user_id: text, accept: z.boolean(), comment: text })),
  history: z.array(z.object({ accept: z.boolean().optional() })).optional(),
  result: z.object({ outcome: z.string(), automatic: z.boolean().optional() }).nullable(),
});

export type PastRecord = z.infer<typeof pastRecord>;

/** Far more than the largest record. A file without line ends must not fill the memory. */
const LONGEST_LINE = 16_000_000;
const REMEDY = "Give it the output of `loopgate export`, with one record on each line";

/** `path` may be - for standard input. Throws at the first line that is not a record. */
export async function* recordsIn(path: string): AsyncGenerator<PastRecord> {
  let number = 0;
  for await (const line of linesIn(path)) {
    number++;
    // This also drops a byte-order mark, which files that were joined have in the middle.
    const json = line.trim();
    if (json === "") continue;
    const record = readRecord(json);
    if (typeof record === "string") throw new Error(`${nameOf(path)}, line ${number}: ${record}.`);
    yield record;
  }
}

const nameOf = (path: string) => (path === "-" ? "Standard input" : path);

/** The record, or what is wrong with it. */
function readRecord(json: string): PastRecord | string {
  if (/^"?loop_id"?[,;\t]/.test(json)) return "This is CSV. Export again with --format jsonl";
  if (!json.startsWith("{") || json === "{") return `This is not a record. ${REMEDY}`;
  let parsed: unknown;
  try {
    parsed = JSON.parse(json);
  } catch {
    return "This is not valid JSON, so the record may have been cut short. Export again, or remove the line";
  }
  const { data, error } = pastRecord.safeParse(parsed);
  return data ?? `This is not a record, since ${error?.issues[0]?.path.join(".")} is missing or wrong. ${REMEDY}`;
}

async function* linesIn(path: string): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined;
  let rest = "";
  try {
    for await (const chunk of (path === "-" ? process.stdin : createReadStream(path)) as AsyncIterable<Buffer>) {
      // Windows PowerShell saves a command's output as UTF-16.
      const order = !decoder && byteOrderOf(chunk);
      decoder ??= new TextDecoder(order ? `utf-16${order}` : "utf-8", { fatal: true });
      const lines = decoder.decode(chunk, { stream: true }).split("\n");
      lines[0] = rest + lines[0];
      rest = lines.pop() ?? "";
      yield* lines;
      if (rest.length > LONGEST_LINE) break;
    }
  } catch (error) {
    throw new Error(`${nameOf(path)} cannot be read (${messageOf(error)}). ${REMEDY}.`);
  }
  if (rest.length > LONGEST_LINE) throw new Error(`${nameOf(path)} has a line too long to be a record. ${REMEDY}.`);
  yield rest;
}

import { asEscape } from "../common/json.js";
import type { LoopRecord, RecordedDecision } from "./record.js";

type Cell = string | null | undefined;

/** A loop that nobody answered has one row, without a decision. */
const COLUMNS: Record<string, (record: LoopRecord, decision: RecordedDecision | undefined) => Cell> = {
  loop_id: (record) => record.loop_id,
  loop_name: (record) => record.loop_name,
  status: ({ result }) => result?.status ?? "PENDING",
  outcome: ({ result }) => result?.outcome,
  created_at: (record) => record.created_at,
  ended_at: (record) => record.ended_at,
  created_by: (record) => record.created_by,
  requester: (record) => record.requester,
  policy: ({ policy }) => policy?.name,
  subject_name: ({ subject }) => subject?.name,
  subject_digest: ({ subject }) => subject?.digest,
  supersedes: (record) => record.supersedes,
  superseded_by: ({ result }) => result?.superseded_by,
  concurrency_key: (record) => record.concurrency_key,
  decided_by: (_, decision) => decision?.email ?? decision?.slack_user_id,
  slack_user_id: (_, decision) => decision?.slack_user_id,
  accept: (_, decision) => decision?.accept.toString(),
  decided_at: (_, decision) => decision?.at,
  via: (_, decision) => decision?.via,
  comment: (_, decision) => decision?.comment,
  choice: (_, decision) => decision?.choice,
  edited_description: (_, decision) => decision?.edited_description,
  answers: (_, decision) => decision?.answers_text,
  loop_description: (record) => record.loop_description,
  cancel_reason: (record) => cancellationIn(record)?.reason,
  canceled_by(record) {
    const by = cancellationIn(record)?.by;
    return by && ("key" in by ? `key:${by.key ?? ""}` : (by.email ?? by.slack_user_id));
  },
  silent: ({ silent }) => silent?.join(", "),
  values: (record) => record.values_text,
};

// An older server's records have neither `history` nor `silent`.
const cancellationIn = ({ history }: LoopRecord) => history?.find(({ type }) => type === "canceled");

/** Excel holds 32,767 characters in a cell, and spills the rest into rows of their own. */
const LONGEST_CELL = 32_000;
const CUT = "… [cut: --format jsonl has all of it]";
const FORMULA = /^[\t\r\n]|^[\s\p{C}]*[=+\-@＝＋－＠]/u;
/** What a spreadsheet would round, or strip of its zeros: a commit id such as 1234e56, for one. */
const FRAGILE_NUMBER = /^(?:0\d+|\d{16,}|\d+e\d+)$/i;

function cell(value: Cell): string {
  const whole = (value ?? "").replaceAll("\0", "\uFFFD");
  const text = whole.length > LONGEST_CELL ? whole.slice(0, LONGEST_CELL).toWellFormed() + CUT : whole;
  const inert = FORMULA.test(text) || FRAGILE_NUMBER.test(text) ? `'${text}` : text;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/**
 * Where the list separator is a semicolon, a spreadsheet misses our quotes, and starts a cell after each semicolon and
 * line break. A list item or a diff's line is left alone unless it could call a function, a program or another file.
 */
const FORMULA_WITHIN = /[;\r\n](?=(?:(?![\r\n])["\s\p{C}])*(?:[=＝]|[+\-@＋－＠][^;\r\n]*[(|![]))/gu;

const row = (cells: Cell[]) => `${cells.map(cell).join(",").replace(FORMULA_WITHIN, "$&'")}\r\n`;

/** Some readers take these for line ends, and a terminal obeys the rest. JSON itself leaves them as they are. */
const UNSAFE_IN_A_LINE = /[\u007f-\u009f\u2028\u2029]/g;

export interface ExportFormat {
  head: string;
  lines(record: LoopRecord): string;
}

export const EXPORT_FORMATS: Record<"jsonl" | "csv", ExportFormat> = {
  jsonl: {
    head: "",
    lines: (record) => `${JSON.stringify(record).replace(UNSAFE_IN_A_LINE, asEscape)}\n`,
  },
  csv: {
    // Without the byte-order mark, Excel reads the file in an 8-bit code page.
    head: `\uFEFF${row(Object.keys(COLUMNS))}`,
    lines: (record) =>
      (record.decisions.length > 0 ? record.decisions : [undefined])
        .map((decision) => row(Object.values(COLUMNS).map((column) => column(record, decision))))
        .join(""),
  },
};

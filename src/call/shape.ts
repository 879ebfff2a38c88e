/** A tool call, as the create field `call` holds it. */
export interface Call {
  tool: string;
  /** The arguments, by name. Anything else is shown as one argument, `input`. */
  input: unknown;
  /** Who asks, such as "Claude Code". */
  agent?: string;
  session?: string;
  cwd?: string;
  /** What else the approver should know. */
  context?: Record<string, unknown>;
  /** Where the paths that it names really lead. They can only make a call stricter. */
  paths?: string[];
  /** The file that it writes is already there. */
  overwrites?: { lines: number };
  /** How many pieces `hideInCall` hid. With it, marks in the call are ours. Without it, they are the agent's text. */
  hidden?: number;
}

export type HiddenCall = Call & { hidden: number };

export type CallKind = "command" | "edit" | "other";

/** What a standing yes would have to cover for a call. */
export type Cover = { kind: "command"; command: string } | { kind: "edit" } | { kind: "other"; tool: string };

/** What a loop keeps of its call, with secrets hidden. No route without a key may return any of it. */
export interface KeptCall extends Pick<Call, "tool" | "agent" | "session" | "cwd"> {
  /** Absent if it is long. The description shows all of it. */
  input?: unknown;
  kind: CallKind;
  paths: string[];
  readOnly: boolean;
  cover?: Cover;
  /** Something in it was hidden, so only a person may allow it. */
  hasHidden?: boolean;
  /** What people see the loop called. */
  title: string;
}

export type Fields = Record<string, unknown>;

/** The API's limit for a description. */
export const MOST_CHARACTERS = 400_000;

export class TooLarge extends Error {
  constructor(readonly size: string) {
    super(`The call is too large to show whole (${size}). Split it into smaller calls.`);
  }
}

export function refuseHuge(text: string, most = 4 * MOST_CHARACTERS): string {
  const length = text.length <= most ? 0 : [...text].length;
  if (length > most) throw new TooLarge(`${length} characters, and the limit is ${MOST_CHARACTERS}`);
  return text;
}

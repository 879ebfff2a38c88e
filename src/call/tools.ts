import { isObject } from "../common/json.js";
import { changesIn, type FileChange } from "./changes.js";
import type { Call, Fields } from "./shape.js";

// The coding agents' own tools. Any tool can be given an argument named `command` or `path` and ignore it, so a call
// counts as a command or an edit only by its tool's name, and only if every argument is one that we know.

// Agents' tools differ in name, but their arguments are much alike.
export const COMMAND = ["command", "cmd"];
export const PATH = ["file_path", "path", "filePath", "notebook_path", "absolute_path"];

interface Tool {
  does: "runs" | "runs in another shell" | "writes" | "deletes" | "patches";
  /** The argument that holds the command, the path or the patch. Exactly one of these must be given. */
  main: string;
  /** Names the folder that a command runs in. */
  folder?: string;
  others?: string;
}

const WAITING = "description timeout run_in_background";

const TOOLS: Record<string, Tool> = {
  // Claude Code. Codex and Cursor use some of these names too.
  Bash: { does: "runs", main: "command", folder: "workdir", others: WAITING },
  PowerShell: { does: "runs in another shell", main: "command", others: WAITING },
  Write: { does: "writes", main: "file_path path", others: "content contents" },
  Edit: { does: "writes", main: "file_path", others: "old_string new_string replace_all" },
  MultiEdit: { does: "writes", main: "file_path", others: "edits" },
  NotebookEdit: { does: "writes", main: "notebook_path", others: "cell_id cell_type edit_mode new_source" },
  // Codex
  apply_patch: { does: "patches", main: "command input patch" },
  // Gemini
  run_shell_command: { does: "runs", main: "command", folder: "dir_path", others: "description is_background" },
  write_file: { does: "writes", main: "file_path", others: "content" },
  replace: {
    does: "writes",
    main: "file_path",
    others: "old_string new_string instruction expected_replacements allow_multiple",
  },
  // Copilot
  bash: { does: "runs", main: "command", others: "description timeout initial_wait" },
  powershell: { does: "runs in another shell", main: "command", others: "description timeout initial_wait" },
  create: { does: "writes", main: "path", others: "file_text" },
  edit: { does: "writes", main: "path", others: "old_str new_str" },
  // Cursor
  Shell: { does: "runs", main: "command", folder: "working_directory cwd", others: "description timeout" },
  Delete: { does: "deletes", main: "file_path path" },
};

export type Action =
  { kind: "command"; command: string; isPosix: boolean; folders: unknown[] } | { kind: "edit"; changes: FileChange[] };

/** What a known tool does with these arguments. */
export function actionOf({ tool, input }: Call): Action | undefined {
  const known = Object.hasOwn(TOOLS, tool) ? TOOLS[tool] : undefined;
  const args = known?.does === "patches" && typeof input === "string" ? { input } : input;
  if (!known || !isObject(args)) return undefined;
  const given = (names = "") => Object.keys(args).filter((name) => name !== "" && names.split(" ").includes(name));
  const [main = [], folders = [], others = []] = [known.main, known.folder, known.others].map(given);
  const [text, rival] = main.map((name) => args[name]);
  const isWhole = main.length + folders.length + others.length === Object.keys(args).length;
  if (!isWhole || typeof text !== "string" || text.trim() === "" || rival !== undefined) return undefined;

  const { does } = known;
  if (does === "writes" || does === "deletes") return { kind: "edit", changes: [{ does, path: text }] };
  if (does !== "patches")
    return { kind: "command", command: text, isPosix: does === "runs", folders: folders.map((name) => args[name]) };
  const changes = changesIn(text);
  return changes && { kind: "edit", changes };
}

/** Shells and interpreters, which run whatever they are given. */
export const RUNS_CODE =
  /^(?:(?:a|ba|da|z|k|c|tc|fi|mk|rba)?sh|busybox|pwsh|powershell|cmd|nu|node(?:js)?|deno|bun|tsx|ts-node|i?python|pypy|perl|ruby|irb|php|lua|luajit|tclsh|wish|expect|r|rscript|julia|[gmn]?awk|osascript|jshell|groovy|ghci|psql|mysql|sqlite|mongosh|redis-cli|ssh|xargs|eval|exec|source)[\d.]*(?:\.exe)?$/i;

const RUNNING =
  "sh bash zsh shell powershell pwsh terminal tmux ssh command commands cmd cmdline exec execute eval evaluate script code stdin";
const RUNNING_TOOL = new Set(`${RUNNING} run repl python node interpreter process spawn monitor patch`.split(" "));
const RUNNING_ARGUMENT = new Set(`${RUNNING} argv args program executable keys chars`.split(" "));

export const wordsIn = (name: string) =>
  [name, name.replace(/([a-z])([A-Z])/g, "$1 $2")].flatMap((one) => one.toLowerCase().split(/[^a-z]+/));

/** Whether "this tool, with any arguments" could mean any code, or any file. */
export const mayDoAnything = ({ tool, input }: Call) =>
  Object.hasOwn(TOOLS, tool) ||
  !isObject(input) ||
  wordsIn(tool).some((word) => RUNNING_TOOL.has(word)) ||
  namesIn(input).some((name) => wordsIn(name).some((word) => RUNNING_ARGUMENT.has(word)));

const namesIn = (value: unknown): string[] =>
  typeof value === "object" && value !== null
    ? Object.entries(value as Fields).flatMap(([name, one]) => [name, ...namesIn(one)])
    : [];

/** These put a plan or a question to a person, and the hook words their cards. */
export const speaksToPeople = (tool: string) => ["ExitPlanMode", "AskUserQuestion"].includes(tool);

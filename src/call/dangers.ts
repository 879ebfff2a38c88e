import { isObject } from "../common/json.js";
import { plural, withCommas } from "../common/text.js";
import type { HiddenCall } from "./shape.js";
import { actionOf, COMMAND, RUNS_CODE, wordsIn } from "./tools.js";

// What an approver must not miss. This goes by a command's words, so it can miss things: no yes ever rests on it.

const DELETES =
  /(?<![\w.-])(?:rm|rmdir|shred|unlink|Remove-Item|git clean|delete|delete-[\w-]+|destroy|uninstall|drop (?:table|database|schema))(?=\s|$)|\s--?delete\b/i;
const OVERWRITES =
  /(?<![\w<>=-])[12&]?>\|? ?(?!\/dev\/null)["']?[\w./~$]|\bgit (?:reset --hard|push\b.{0,200} (?:--force|-f\b))|\bdd .{0,200}\bof=/;
const WRAPPER = /^(?:sudo|doas|env|exec|command|nohup|time|\w+=.*|-.*)$/;
const RUNS_OUTPUT = /\b(?:eval|source|(?:ba|z|da)?sh(?: -\w+)?) +["']?(?:[$<]\(|`)/;

/** Each part of a command that starts a shell or an interpreter. */
function interpretersIn(command: string) {
  return Array.from(command.matchAll(/(\|\||\|&?\s*|)([^|;&\n()]+)/g)).flatMap(([, joint = "", part = ""]) => {
    const words = part
      .replace(/["'\\]/g, "")
      .trim()
      .split(/\s+/);
    const [path = "", ...args] = words.slice(
      Math.max(
        0,
        words.findIndex((word) => !WRAPPER.test(word)),
      ),
    );
    const program = path.slice(path.lastIndexOf("/") + 1);
    // These take data from a pipe, and their code from their arguments.
    if (!(RUNS_CODE.test(program) || /^iex$/i.test(program)) || /awk|xargs/.test(program)) return [];
    const hasOwnCode = args.some((arg) => /^-[cem]$/.test(arg)) && !/sh$/.test(program);
    const isPiped = joint.startsWith("|") && joint !== "||";
    const isBare = args.every((arg) => /^-(?!-?(?:v|version|h|help)$)/i.test(arg));
    return {
      runsPipe: isPiped && !hasOwnCode,
      isOpen: !isPiped && (isBare || args.includes("-i")) && program !== "ssh",
    };
  });
}

export interface Danger {
  /** In our own words only. */
  warning: string;
  files?: string[];
}

export function dangersOf(call: HiddenCall): Danger[] {
  const { tool, input, overwrites, hidden, agent } = call;
  const action = actionOf(call);
  const command = COMMAND.flatMap((name) => (isObject(input) && action?.kind !== "edit" && input[name]) || []).join(
    " ",
  );
  const interpreters = interpretersIn(command);
  const runsUnseen = interpreters.some(({ runsPipe }) => runsPipe) || RUNS_OUTPUT.test(command);
  const changed = (how: string) =>
    action?.kind === "edit" ? action.changes.flatMap(({ does, path }) => (does === how ? path : [])) : [];
  const [deleted, moved] = [changed("deletes"), changed("moves")];
  const isNamedSo = !action && wordsIn(tool).some((word) => /^(?:delete|remove|destroy|drop|purge)$/.test(word));
  const lost = overwrites && `${withCommas(overwrites.lines)} line${overwrites.lines === 1 ? " is" : "s are"} lost`;
  const typing = /codex/i.test(agent ?? "") ? "Codex does not ask about" : "You may not be asked about";

  const warnings = [
    runsUnseen && "It pipes text into a shell or an interpreter, which runs it as code.",
    runsUnseen && hidden > 0 && "Part of what it runs may be hidden on this card.",
    interpreters.some(({ isOpen }) => isOpen) &&
      `It opens a shell or an interpreter. ${typing} what is then typed into it.`,
    (DELETES.test(command) || isNamedSo) && "It deletes something.",
    lost ? `It overwrites a file that exists: its ${lost}.` : OVERWRITES.test(command) && "It may overwrite something.",
  ];
  return [
    ...warnings.flatMap((warning) => (warning ? { warning } : [])),
    ...(deleted.length > 0
      ? [{ warning: `It deletes ${plural(deleted.length, "file")}, whole:`, files: deleted }]
      : []),
    ...(moved.length > 0
      ? [{ warning: `It moves ${plural(moved.length, "file")}, over anything at:`, files: moved }]
      : []),
  ];
}

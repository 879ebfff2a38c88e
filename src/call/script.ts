import { type Command, parse, type Redirection, type Statement, type Word } from "unbash";

// Reads a shell command, if it is plain: programs with literal arguments, joined by `&&`, `||`, `;`, `|` or new lines.

export interface PlainWord {
  /** What the program receives, unless it is a glob. */
  value: string;
  /** As typed. */
  text: string;
  isGlob: boolean;
}

export interface PlainCommand {
  words: PlainWord[];
  readsPipe: boolean;
}

const LONGEST = 10_000;

// The parser is tolerant, and knows only Bash. So what it finds is also held to this, which sh and zsh read alike.
const QUOTED = String.raw`\\[^\n]|'[^']*'|"(?:[^"$\x60\\]|\\[^\n]|\$(?="))*"`;
const PLAIN_WORD = new RegExp(String.raw`^(?![~=^])(?:[\p{L}\p{N}_./:=@%+,~^*?-]|${QUOTED})+$`, "u");
const QUOTED_PARTS = new RegExp(QUOTED, "gu");
const KEEPS_FILES = /^(?:[12]?>&[12]|[12]?>>? ?\/dev\/null)$/;

/** Undefined for anything else, such as a substitution, an assignment, a loop or a redirection to a file. */
export function plainCommands(source: string): PlainCommand[] | undefined {
  if (source.length > LONGEST || /(?![\t\n])\p{C}/u.test(source)) return undefined;
  // None of these can be plain, and parsing thousands of them nested takes a second.
  if (/[$`(){}]/.test(unquoted(source))) return undefined;
  const { commands: statements, errors } = parse(source);
  const found = statements.flatMap((statement) => (statement.background ? undefined : flatten(statement.command)));
  if (errors?.length || found.length === 0 || !found.every((one) => one !== undefined)) return undefined;

  const plain: PlainCommand[] = [];
  let end = 0;
  for (const { command, readsPipe } of found) {
    const parts = [...command.prefix, command.name, ...command.suffix];
    const words: PlainWord[] = [];
    for (const [index, part] of parts.entries()) {
      // Every character is accounted for, so nothing that the parser passed over can run.
      const gap = index > 0 ? /^[ \t]+$/ : end === 0 ? /^[ \t\n]*$/ : /^[ \t]*(?:&&|\|\||[|;\n])[ \t\n]*$/;
      if (!part || part.type === "Assignment" || !gap.test(source.slice(end, part.pos))) return undefined;
      const text = source.slice(part.pos, part.end);
      if (!isAllowed(part, text)) return undefined;
      if (part.type === "Word") words.push({ value: part.value, text, isGlob: /[*?]/.test(unquoted(text)) });
      end = part.end;
    }
    plain.push({ words, readsPipe });
  }
  return /^[ \t]*;?[ \t\n]*$/.test(source.slice(end)) ? plain : undefined;
}

const unquoted = (text: string) => text.replace(QUOTED_PARTS, "x");

// A shell also expands `~` after `=` or `:`, and zsh may take `^` at the start of a name for "all files but".
const isAllowed = ({ type }: Word | Redirection, text: string) =>
  type === "Word" ? PLAIN_WORD.test(text) && !/[=:]~|\/\^/.test(unquoted(text)) : KEEPS_FILES.test(text);

function flatten(
  node: Statement["command"],
  readsPipe = false,
): ({ command: Command; readsPipe: boolean } | undefined)[] {
  if (node.type === "Command") return [{ command: node, readsPipe }];
  if (node.type === "AndOr") return node.commands.flatMap((one) => flatten(one));
  if (node.type !== "Pipeline" || node.prefixes.length > 0) return [undefined];
  return node.commands.flatMap((one, index) => flatten(one, index > 0));
}

import { posix } from "node:path";
import { HARMLESS, type Harmless } from "./harmless.js";
import { type PlainCommand, type PlainWord, plainCommands } from "./script.js";
import { RUNS_CODE } from "./tools.js";

// What a shell command does, as far as that can be known from its text. Whatever is not understood counts as harmful.

export interface CommandReading {
  isReadOnly: boolean;
  /** Its only part that is not read-only, word for word, if a standing yes could cover that. */
  single?: string;
  /** The absolute paths that its read-only parts name, globs and git's `.git` too. Only the caller can follow links. */
  reads: string[];
}

const NOT_UNDERSTOOD: CommandReading = { isReadOnly: false, reads: [] };
const MOST_FOLDERS = 8;

export function readCommand(source: string, cwd: string | undefined): CommandReading {
  // A folder such as C:\app means another shell, with other rules for quotes.
  const commands = cwd?.startsWith("/") ? plainCommands(source) : undefined;
  if (!commands || !cwd) return NOT_UNDERSTOOD;
  const root = posix.resolve(cwd);
  // A `cd` may fail or be in a pipe, so what follows it may run in any of these.
  let folders = [root];
  const reads: string[] = [];
  const others: PlainCommand[] = [];
  for (const command of commands) {
    const program = command.words[0]?.value;
    const named = pathsNamedBy(command.words)?.flatMap((path) => folders.map((folder) => pathFrom(folder, path)));
    // In another folder, git could find a repository whose settings run a program.
    const isHarmless = named?.every((path) => isInside(root, path)) && (program !== "git" || folders.length === 1);
    if (named && isHarmless) reads.push(...named, ...(program === "git" ? [posix.join(root, ".git")] : []));
    else others.push(command);
    if (named && program === "cd") folders = [...new Set([...folders, ...named])];
    if (folders.length > MOST_FOLDERS) return NOT_UNDERSTOOD;
  }
  const [only] = others;
  const isSingle = only && others.length === 1 && folders.length === 1 && couldStand(only);
  return { isReadOnly: !only, reads, ...(isSingle && { single: only.words.map(({ text }) => text).join(" ") }) };
}

/** A path with `..` is left as it is, and so is inside nothing: after a link, `..` may lead anywhere. */
export const pathFrom = (folder: string, path: string) =>
  /(^|[/:])\.\.(\/|$)/.test(path) ? `../${path}` : posix.resolve(folder, path);

export const isInside = (folder: string, path: string) => path === folder || path.startsWith(`${folder}/`);

/** Undefined unless this is a listed program with listed flags. */
function pathsNamedBy(words: PlainWord[]): string[] | undefined {
  const nameOf = (length: number) =>
    words
      .slice(0, length)
      .map(({ text }) => text)
      .join(" ");
  const length = [3, 2, 1].find((one) => one <= words.length && Object.hasOwn(HARMLESS, nameOf(one)));
  const listed = length && HARMLESS[nameOf(length)];
  const sorted = listed && sortArguments(listed, words.slice(length));
  if (!sorted || words.some(({ value }) => listed.each?.test(value) === false)) return undefined;
  const { operands, values, hasPattern } = sorted;
  const [first, ...rest] = operands;
  if (!listed.takes) return first ? undefined : values;
  if (listed.takes === "text") return operands.some(({ isGlob }) => isGlob) ? undefined : [];
  if (nameOf(1) === "cd" && (!first || first.isGlob || rest.length > 0 || /^[-+]/.test(first.value))) return undefined;
  if (listed.takes === "a range of lines, then paths" && !/^(\d+|\$)(,(\d+|\$))?p$/.test(first?.value ?? ""))
    return undefined;
  const isFirstAPath = listed.takes === "paths" || hasPattern;
  const paths = isFirstAPath ? operands : rest;
  const isSafe = ({ value, isGlob }: PlainWord) =>
    // `.*` matches `..`, and a glob that starts with a wildcard can match a file that is named like a flag.
    !isGlob || (!/(^|\/)\.[^/]*[*?]/.test(value) && (listed.hasNoHarmfulFlag || !/^[*?]/.test(value)));
  if (!paths.every(isSafe) || (!isFirstAPath && first?.isGlob)) return undefined;
  return [...paths.map(({ value }) => value), ...values];
}

/** Parts the flags' values from the other arguments. Undefined if a flag is not listed. */
function sortArguments({ flags = "", hasWordFlags }: Harmless, args: PlainWord[]) {
  const listed = new Set(flags.split(" "));
  const sorted = { operands: [] as PlainWord[], values: [] as string[], hasPattern: false };
  const queue = [...args];
  for (let word = queue.shift(); word; word = queue.shift()) {
    const { value } = word;
    if (value === "--" && !hasWordFlags) sorted.operands.push(...queue.splice(0));
    else if (!value.startsWith("-")) sorted.operands.push(word);
    else if (!(listed.has(value) && !value.endsWith("=")) && !(listed.has("-#") && /^-\d+$/.test(value))) {
      const flag = hasWordFlags || value.startsWith("--") ? longFlag(value) : lastOfCluster(value, listed);
      if (!flag || (word.isGlob && !flag.attached)) return undefined;
      if (flag.attached === undefined && listed.has(flag.name)) continue;
      const next = flag.attached === undefined ? queue.shift() : undefined;
      // If the program does not take that word as the value after all, it must still be a harmless one.
      if (!listed.has(`${flag.name}=`) || next?.isGlob || /^-(?!\d+$)/.test(next?.value ?? "")) return undefined;
      if (word.isGlob && !value.startsWith("--")) return undefined;
      if (next) sorted.values.push(next.value);
      sorted.hasPattern ||= flag.name === "-e";
    }
  }
  return sorted;
}

interface Flag {
  name: string;
  attached?: string;
}

function longFlag(word: string): Flag {
  const [name = "", attached] = word.split(/=(.*)/s);
  return { name, attached };
}

/** Of `-rnA3`, that is `-A` with `3`. Undefined if a flag before it is not listed. */
function lastOfCluster(word: string, listed: Set<string>): Flag | undefined {
  for (let at = 1; at < word.length; at++) {
    const name = `-${word[at]}`;
    if (listed.has(`${name}=`) || at === word.length - 1) return { name, attached: word.slice(at + 1) || undefined };
    if (!listed.has(name)) break;
  }
  return undefined;
}

/** These change the shell itself, and with it what the read-only commands beside them do. */
const CHANGES_SHELL =
  /^(?:\.|cd|chdir|pushd|popd|export|declare|typeset|readonly|local|let|unset|set|shopt|setopt|unsetopt|alias|hash|enable|trap|read|mapfile|readarray|printf|builtin|command|noglob|time|fc)$/;

function couldStand({ words, readsPipe }: PlainCommand): boolean {
  if (readsPipe || words.some(({ isGlob }) => isGlob) || CHANGES_SHELL.test(words[0]?.value ?? "")) return false;
  // Any word, since `sudo`, `env` and many others run the program that follows them.
  return !words.some(({ value }) => value.split(/\s+/).some((one) => RUNS_CODE.test(posix.basename(one))));
}

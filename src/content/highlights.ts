import { head, shorten } from "../common/text.js";
import type { Highlight } from "../loop/text.js";
import { PLAN_TOTALS, readDiff } from "./diff.js";
import { visible } from "./visible.js";

const MOST = { lines: 20, characters: 200 };
const LOSS = / (?:will be destroyed|must be replaced|will be replaced)/;

/** What a cut must not hide: a plan's totals and losses, and a diff's files. The format plays no part. */
export function highlightsOf(source: string): Highlight[] {
  const text = visible(source);
  const lines = text.split("\n");
  const lists = { plan: lines.flatMap(totalsIn), losses: lossesIn(lines), files: filesIn(text) };
  return (["plan", "losses", "files"] as const)
    .filter((kind) => lists[kind].length > 0)
    .map((kind) => ({ kind, lines: lists[kind].slice(0, MOST.lines).map(withBothEnds), count: lists[kind].length }));
}

/** A long address or path says most at its end. */
function withBothEnds(line: string): string {
  if (line.length <= MOST.characters) return line;
  return `${shorten(line, MOST.characters / 2)}${line.slice(-MOST.characters / 2)}`.toWellFormed();
}

// A runner may put a time or a module's name before each line, so neither of these looks only at the start.
function totalsIn(line: string): string[] {
  const at = line.search(PLAN_TOTALS);
  return at === -1 ? [] : [line.slice(at).replaceAll("*", "").trimEnd()];
}

function lossesIn(lines: string[]): string[] {
  const losses = lines
    .filter((line) => LOSS.test(line) && line.includes("# "))
    .map((line) => line.slice(line.indexOf("# ") + 2).trim())
    .filter((line) => /^[^\s.]+\.\S/.test(head(line, 1000)) || /^[^\s.[]+\[/.test(line));
  const isDestroyed = (line: string) => line.endsWith("destroyed");
  return [...losses.filter(isDestroyed), ...losses.filter((line) => !isDestroyed(line))];
}

const NOTES: [RegExp, string][] = [
  [/^(new file mode |--- \/dev\/null)/, "new"],
  [/^(deleted file mode |\+\+\+ \/dev\/null)/, "deleted"],
  [/^rename from /, "renamed"],
  [/^copy from /, "copied"],
  [/^new mode /, "mode changed"],
  [/^(Binary files .* differ$|GIT binary patch)/, "binary"],
];

function filesIn(text: string): string[] {
  // A fence in a list is indented.
  const indent = /^( *)(?:diff --git |--- .*\n *\+\+\+ |Binary files )/m.exec(text)?.[1];
  if (indent === undefined) return [];
  const lines = text.split("\n").map((line) => (line.startsWith(indent) ? line.slice(indent.length) : line));
  const { changes } = readDiff(lines.join("\n"));
  const files: { name: string; notes: Set<string> }[] = [];
  /** The file whose header is being read. */
  let file: (typeof files)[number] | undefined;
  const begin = (name: string) => files[files.push({ name, notes: new Set() }) - 1];
  for (const [at, line] of lines.entries()) {
    if (line.startsWith("@@")) file = undefined;
    else if (line.startsWith("diff --git ")) file = begin(nameInGitHeader(line.slice("diff --git ".length)));
    else if (!file && changes[at] === "heading" && line.startsWith("--- ")) {
      const [before = "", after = ""] = [line, lines[at + 1] ?? ""].map((one) => one.slice(4).split("\t", 1)[0]);
      file = begin(withoutSide(after === "/dev/null" ? before : after));
    } else if (!file && /^(Binary files .* differ$|Only in )/.test(line)) begin(line);
    for (const [pattern, note] of NOTES) if (pattern.test(line)) file?.notes.add(note);
    if (file && /^(rename|copy) from /.test(line)) file.name = line.replace(/^\w+ from /, "");
    if (file && /^(rename|copy) to /.test(line)) file.name += line.replace(/^\w+ to /, " → ");
  }
  return files.map(({ name, notes }) => (notes.size > 0 ? `${name} (${[...notes].join(", ")})` : name));
}

const withoutSide = (path: string) => path.replace(/^("?)[ab]\//, "$1");

/** The path is given twice, and may hold spaces. Where the two differ, later lines give both. */
function nameInGitHeader(paths: string): string {
  const middle = Math.floor(paths.length / 2);
  const name = withoutSide(paths.slice(middle + 1));
  return name === withoutSide(paths.slice(0, middle)) ? name : paths;
}

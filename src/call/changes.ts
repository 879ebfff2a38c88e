import { hideSecrets } from "./secrets.js";

// Patches, as Codex writes them and as unified diffs.

const FILE_HEADER =
  /^(?:\*\*\* (?:(?:Add|Update|Delete) File|Move to): (.+)|(?:---|\+\+\+|rename from|rename to) (\S+)(?:\t.*)?)$/;

export function filesInPatch(patch: string): string[] {
  const paths = patch.split(/\r?\n/).flatMap((line) => {
    const [, named, unified] = FILE_HEADER.exec(line.trim()) ?? [];
    return named ?? unified?.replace(/^[ab]\//, "") ?? [];
  });
  return [...new Set(paths)].filter((path) => path !== "/dev/null");
}

/** A shell command is never taken for a patch, whatever it starts with. */
export const patchNamesFor = (tool: string) => [
  "patch",
  "diff",
  ...(/patch/i.test(tool) ? ["input", "command", "cmd"] : []),
];

export const isPatch = (tool: string, name: string, text: unknown) =>
  patchNamesFor(tool).includes(name) && typeof text === "string" && /^(?:\*\*\* Begin Patch|@@|--- )/m.test(text);

export interface FileChange {
  does: "writes" | "deletes" | "moves";
  path: string;
}

/** What one of Codex's patches does to each file. Undefined if any line might be a header that we do not know. */
export function changesIn(patch: string): FileChange[] | undefined {
  const lines = patch.trim().split(/\r?\n/);
  if (lines.shift() !== "*** Begin Patch" || lines.pop() !== "*** End Patch") return undefined;
  const changes: FileChange[] = [];
  for (const line of lines) {
    const [, verb, path] = /^\*\*\* (Add File|Update File|Delete File|Move to): (.+)$/.exec(line) ?? [];
    if (path)
      changes.push({ does: verb === "Delete File" ? "deletes" : verb === "Move to" ? "moves" : "writes", path });
    // Codex trims a line before it looks for a header.
    else if (line !== "*** End of File" && (!/^(?:[-+ ]|@@|$)/.test(line) || /^[\s\p{C}]*\*\*\* \w/u.test(line)))
      return undefined;
  }
  return changes.length > 0 ? changes : undefined;
}

/** Hides secrets in a patch's lines as they would stand in the file, without their signs. Its headers stay whole. */
export function showPatch(patch: string): string {
  const lines = patch.split("\n");
  const heads = lines.map((line) => (FILE_HEADER.test(line.trim()) ? line : (/^[-+ ]/.exec(line)?.[0] ?? "")));
  const bodies = hideSecrets(lines.map((line, at) => line.slice(heads[at]?.length)).join("\n")).text.split("\n");
  return heads.map((head, at) => head + bodies[at]).join("\n");
}

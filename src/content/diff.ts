import { plural } from "../common/text.js";
import type { Change, Diff } from "./document.js";

/** The last line of a Terraform or OpenTofu plan, perhaps in Markdown's bold. */
export const PLAN_TOTALS = /\bPlan:\*{0,2} \d+ to [a-z]/;

export function readDiff(text: string): Diff {
  const lines = text.split("\n");
  // Within a hunk, "--- x" is the removal of "-- x", so each hunk's length is counted down.
  let oldLeft = 0;
  let newLeft = 0;
  const namesFiles = (at: number) =>
    lines[at]?.startsWith("--- ") &&
    lines[at + 1]?.startsWith("+++ ") &&
    (lines[at + 2]?.startsWith("@@") || /^--- (a\/|\/dev\/null)/.test(lines[at] ?? ""));
  const changes = lines.map((line, at): Change => {
    if (line.startsWith("@@")) {
      const hunk = /^@@ -\d+(?:,(\d+))? \+\d+(?:,(\d+))? @@/.exec(line);
      oldLeft = hunk ? Number(hunk[1] ?? 1) : 0;
      newLeft = hunk ? Number(hunk[2] ?? 1) : 0;
      return "heading";
    }
    if (line.startsWith("diff ")) oldLeft = newLeft = 0;
    if (oldLeft <= 0 && newLeft <= 0 && (namesFiles(at) || namesFiles(at - 1))) return "heading";
    if (!/^[+\\]/.test(line)) oldLeft--;
    if (!/^[-\\]/.test(line)) newLeft--;
    return line.startsWith("+") ? "added" : line.startsWith("-") ? "removed" : "same";
  });
  // A plan's signs are indented, and mark resources rather than lines.
  const isPlan = !changes.includes("heading") && PLAN_TOTALS.test(text);
  return { kind: "diff", text, changes, ...(isPlan && { isUncounted: true }) };
}

/** Undefined where a count would mislead, as for a diff that only renames. */
export function describeDiff({ changes, isUncounted }: Diff): string | undefined {
  const count = (wanted: Change) => changes.filter((change) => change === wanted).length;
  if (isUncounted || count("added") + count("removed") === 0) return undefined;
  return `${plural(count("added"), "line")} added, ${count("removed")} removed`;
}

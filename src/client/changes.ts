import { diffArrays } from "diff/lib/diff/array.js";

/** Bounds the search for a short diff. Past it, all the old lines are shown removed and all the new ones added. */
const MOST_CHANGED_LINES = 500;

/** Rewrites a text for showing, and keeps its number of lines. */
type Show = (text: string) => string;

/** Every line of both texts. They are compared as they are, so a change to a hidden secret shows as a change. */
export function diffOf(before: string, after: string, show: Show): string {
  const linesOf = (text: string) => (text === "" ? [] : text.split("\n"));
  const [old, fresh] = [linesOf(before), linesOf(after)];
  const changes = diffArrays(old, fresh, { maxEditLength: MOST_CHANGED_LINES }) ?? [
    { removed: true, added: false, value: old },
    { removed: false, added: true, value: fresh },
  ];
  const [shownOld, shownFresh] = [linesOf(show(before)), linesOf(show(after))];
  return changes
    .flatMap(({ added, removed, value: { length } }) => {
      const was = added ? [] : shownOld.splice(0, length);
      const is = removed ? [] : shownFresh.splice(0, length);
      return removed ? was.map((line) => `-${line}`) : is.map((line) => `${added ? "+" : " "}${line}`);
    })
    .join("\n");
}

const FILE_HEADER =
  /^(?:\*\*\* (?:(?:Add|Update|Delete) File|Move to): (.+)|(?:---|\+\+\+|rename from|rename to) (\S+)(?:\t.*)?)$/;

export function filesInPatch(patch: string): string[] {
  const paths = patch.split(/\r?\n/).flatMap((line) => {
    const [, named, unified] = FILE_HEADER.exec(line.trim()) ?? [];
    return named ?? unified?.replace(/^[ab]\//, "") ?? [];
  });
  return [...new Set(paths)].filter((path) => path !== "/dev/null");
}

/** Shows a patch's lines as they would stand in the file, without their signs. Its headers are only spelled out. */
export function showPatch(patch: string, show: Show, spell: Show): string {
  const lines = patch.split("\n");
  const heads = lines.map((line) => (FILE_HEADER.test(line.trim()) ? line : (/^[-+ ]/.exec(line)?.[0] ?? "")));
  const bodies = show(lines.map((line, at) => line.slice(heads[at]?.length)).join("\n")).split("\n");
  return heads.map((head, at) => spell(head) + bodies[at]).join("\n");
}

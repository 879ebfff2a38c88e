import { structuredPatch } from "diff/lib/patch/create.js";
import { joinedWithAnd } from "../common/text.js";
import type { Revision, Terms, WholeTerms } from "../loop/terms.js";
import { changedWords } from "./changed-words.js";
import { readStart } from "./excerpt.js";
import { readText } from "./read.js";
import { visible } from "./visible.js";

/** Bounds the work for texts that share nothing, and the size of what is kept. Past either, a diff helps nobody. */
const MOST = { edits: 400, characters: 10_000 };

type Version = Pick<WholeTerms, "name" | "description" | "format">;

const isProse = ({ format }: Pick<Terms, "format">) => format === "text" || format === "markdown";

/** A unified diff, empty if nothing changed, or null if too much did. */
export function changesBetween(before: Version, after: Version): string | null {
  function linesOf({ name, description }: Version): string {
    const text = `${before.name === after.name || name === description ? "" : `${name}\n\n`}${description}\n`;
    // A paragraph is one long line, in which a changed word would be hard to find.
    const bySentence = (line: string) => line.replace(/(?<=[.!?]) (?=\S)|(?<=[。！？])(?=.)/g, "\n");
    return isProse(after) ? text.replace(/^.{160,}$/gm, bySentence) : text;
  }
  const options = { context: 1, maxEditLength: MOST.edits, stripTrailingCr: true };
  const patch = structuredPatch("", "", linesOf(before), linesOf(after), "", "", options);
  const diff = patch?.hunks
    .flatMap((hunk) => [`@@ -${hunk.oldStart},${hunk.oldLines} +${hunk.newStart},${hunk.newLines} @@`, ...hunk.lines])
    .join("\n");
  return diff !== undefined && diff.length <= MOST.characters ? diff : null;
}

const BEFORE = {
  accepted: "was approved",
  rejected: "was rejected",
  timed_out: "timed out",
  canceled: "was withdrawn",
};

/** What a revision tells its approvers about the version before it, for cards, pages and mail alike. */
export function readRevision(revision: Revision, terms: Terms) {
  const { of, cancels, number, outcome, rejections, rejectedVersion, changes, differs = [], formerPolicy } = revision;
  const earlier = rejectedVersion ? ` Version ${rejectedVersion} got a rejection.` : "";
  const before =
    outcome === "canceled" && cancels.includes(of) ? "was still open when it was revised" : BEFORE[outcome];
  const changed = differs.filter((term) => term !== "policy" || !formerPolicy).map((term) => `the ${term}`);
  const cautions = [
    formerPolicy && `The last version was under the policy ${formerPolicy}, and this one is not.`,
    changed.length > 0 && `Not the same as before: ${joinedWithAnd(changed)}.`,
  ];
  const text =
    changes === null ? "The text has changed too much to compare." : changes === "" ? "The text is unchanged." : "";
  return {
    headline: `Version ${number}. The last version ${before}, and no approval carries over.${earlier}`,
    /** Empty if only the text is different. */
    caution: cautions.filter(Boolean).join(" "),
    reasons: rejections.map(({ by, comment }) => ({ by, comment: comment && visible(comment) })),
    /** Empty if no value changed. */
    values: visible(revision.changedValues?.join("\n") ?? ""),
    valuesLabel: "What changed in the values:",
    changesLabel: text || "What changed in the text:",
    changes: !changes ? [] : isProse(terms) ? changedWords(changes, readStart(terms)) : readText(changes, "diff"),
  };
}

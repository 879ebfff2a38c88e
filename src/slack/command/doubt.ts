import type { Options } from "./options.js";

/** A command, cut into the parts that were read as options and the prose that was not. */
export interface Reading {
  /** The options of the first line, and then of each line at the end that held nothing else. */
  parts: Options[];
  /** The title, unless it was in quotes, and the description. */
  prose: string;
  /** The people in the prose. */
  mentioned: string[];
  /** What the first line's layout leaves open. */
  firstLine?: Doubt;
  /** Options stood on a last line with no label, where they may be what the request is about. */
  endsUnlabelled: boolean;
}

export type Doubt = "people" | "approvals";

const LABEL = /\b(approver|reviewer)(s|\(s\))?[*_ ]{0,3}:/i;
const NUMBER = String.raw`(\d+|two|three|four|five)`;
/** A space here stands for any white space, such as a line break or a no-break space. */
const COUNT_HINTS = [
  String.raw`\b(approvals|approvers|reviewers|sign-? ?offs|signatures|votes|lgtms)\b`,
  String.raw`\b(${NUMBER}|both|all)\+? +(of +(\d|you|us)|approv|sign-? ?off|review|people)`,
  String.raw`\b(${NUMBER}|both|all|every\w*|each)\b.{0,40}\b(must|should|to) (approve|sign|review|agree)`,
  String.raw`\b(needs?|requires?|any|min|minimum|at least) +${NUMBER}(\W*$| by\b)`,
].map((source) => new RegExp(source.replaceAll(" ", String.raw`\s`), "im"));

/**
 * Whether the text may mean other approvers, or more approvals, than were read from it. The rules are broad on purpose:
 * a needless doubt costs one look at the form, and a guess could let the wrong person approve.
 */
export function doubtIn(reading: Reading): Doubt | undefined {
  if (doubtsPeople(reading)) return "people";
  return doubtsCount(reading) ? "approvals" : undefined;
}

const doubtsPeople = ({ prose, mentioned, firstLine }: Reading) =>
  firstLine === "people" || mentioned.length > 0 || LABEL.test(prose);

function doubtsCount({ parts, prose, firstLine, endsUnlabelled }: Reading): boolean {
  if (firstLine === "approvals" || endsUnlabelled) return true;
  const isOpen = parts.every(({ people }) => people.length === 0);
  const [counted, another] = parts.filter(({ approvals }) => approvals !== undefined);
  // Named approvers must all approve unless a count says otherwise, and no hint can ask for more than that.
  if (!isOpen && (!counted || (counted.approvals === "all" && !another))) return false;
  return (
    another !== undefined ||
    counted?.approvals === "all" ||
    counted?.countsEarly === true ||
    parts.some((part) => part !== counted && part.people.length > 0) ||
    COUNT_HINTS.some((hint) => hint.test(prose))
  );
}

import { expect, test } from "vitest";
import { changedWords, changesAsText } from "../../src/content/changed-words.ts";
import { changesBetween } from "../../src/content/changes.ts";
import { readText } from "../../src/content/read.ts";

test.each([
  ["It costs $900 a year.", "It costs $600 a year.", "It costs [removed: $900] [added: $600] a year."],
  ["Do not ship it", "Do ship it", "Do [removed: not ]ship it"],
  ["Seats\n- 3 for sales", "Seats", "[removed: - 3 for sales]"],
  ["请审批三台服务器", "请审批五台服务器", "请审批[removed: 三] [added: 五]台服务器"],
  ["a b", "a  b", "a[removed: ␣] [added: ␣␣]b"],
  ["Pay Ana", "Pay \u202EAna", "Pay [removed: Ana] [added: ⟨U+202E⟩Ana]"],
  ["Run:\n```\nrm a\n```", "Run:\n```\n  rm b\n```", "-rm a\n+  rm b"],
  ["a 1\nb\nc\nd\ne 1", "a 2\nb\nc\nd\ne 2", "a [removed: 1] [added: 2]\ne [removed: 1] [added: 2]"],
])("%j revised to %j", (before, after, expected) => {
  const version = (description) => ({ name: "Title", description, format: "markdown" });
  const diff = changesBetween(version(before), version(after));
  expect(changesAsText(changedWords(diff, readText(after, "markdown")))).toBe(expected);
});

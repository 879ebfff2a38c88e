import { describe, expect, test } from "vitest";
import { textForTerms } from "../../src/content/excerpt.ts";
import { highlightsOf } from "../../src/content/highlights.ts";
import { drawDescription } from "../../src/slack/blocks/description.ts";
import { planOf } from "../support/plans.ts";
import { textOf } from "../support/slack/index.ts";

const ROOMS = { card: { characters: 2800, lines: 40 }, Home: { characters: 600, lines: 8 } };
const DRESSES = {
  plain: (text) => text,
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  coloured: (text) => text.replace(/Plan:|destroyed|diff --git/g, "\x1b[1m\x1b[31m$&\x1b[0m"),
  fenced: (text) => `1. Read this\n${`\`\`\`diff\n${text}\n\`\`\``.replace(/^/gm, "   ")}`,
};
let loops = 0;
const draw = (text, format, room = ROOMS.card) =>
  textOf(drawDescription({ id: `${loops++}`, name: "Apply?", description: textForTerms(text), format }, room));

const edit = (path, lines = 30) =>
  `diff --git a/${path} b/${path}\n--- a/${path}\n+++ b/${path}\n@@ -1,1 +1,${lines} @@\n--- old\n${"+new\n".repeat(lines)}`;
const RENAME = "diff --git a/old name b/new\nsimilarity index 100%\nrename from old name\nrename to new\n";
const BINARY =
  "diff --git a/logo.png b/logo.png\ndeleted file mode 100644\nBinary files a/logo.png and /dev/null differ\n";

describe.each(["text", "markdown", "code", "diff"])("cut, as %s", (format) => {
  const everyWay = (text) =>
    Object.values(DRESSES).flatMap((dress) => Object.values(ROOMS).map((room) => draw(dress(text), format, room)));

  test.each([45, 2000])("a plan after %i lines of refreshing shows its totals and what it destroys", (refreshes) => {
    for (const card of everyWay(planOf(refreshes))) {
      expect(card).toContain("Plan: 0 to add, 0 to change, 1 to destroy.");
      expect(card).toContain("aws_db_instance.orders will be destroyed");
      expect(card).not.toMatch(/lines? added/);
    }
  });

  test.each([30, 3000])("a diff of ten files, of %i lines each, names them all", (lines) => {
    const paths = Array.from({ length: 8 }, (_, at) => `src/part ${at}.ts`);
    for (const card of everyWay(paths.map((path) => edit(path, lines)).join("") + RENAME + BINARY)) {
      expect(card).toContain("It changes 10 files:");
      expect(card).toContain([...paths, "old name → new (renamed)", "logo.png (deleted, binary)"].join("\n"));
      expect([undefined, `${8 * lines}`]).toContain(/(\d+) lines added/.exec(card)?.[1]);
    }
  });
});

test.each([RENAME, BINARY, planOf(0)])("no count is given where it would mislead: %#", (text) => {
  expect(draw(text, "diff")).not.toMatch(/lines? added/);
});

test("losses that do not fit are counted", () => {
  const losses = Array.from({ length: 1500 }, (_, at) => `  # aws_instance.web[${at}] must be replaced`).join("\n");
  const list = draw(losses, "code", ROOMS.Home).split("It destroys or replaces 1,500:")[1];
  const more = Number(/and ([\d,]+) more/.exec(list)[1].replace(",", ""));
  expect(list.match(/must be replaced/g).length + more).toBe(1500);
});

test("every wording of a loss is found, destruction first, and nothing that is kept", () => {
  const lost = [
    "aws_instance.a (deposed object 1a2b3c4d) will be destroyed",
    'module.m["a b"].aws_instance.b is tainted, so must be replaced',
    "aws_instance.c will be replaced, as requested",
    "aws_instance.d will be replaced due to changes in replace_triggered_by",
  ];
  const kept = [
    "aws_instance.e will no longer be managed by Terraform, but will not be destroyed",
    "This will be replaced",
  ];
  const text = [...lost.slice(1), lost[0], ...kept].map((line) => `12:00:01 tofu:   # ${line}`).join("\n");
  expect(highlightsOf(text)).toEqual([{ kind: "losses", lines: lost, count: 4 }]);
});

test("a diff that git did not write has its files too", () => {
  const text =
    "--- a.txt\t2026-01-01\n+++ a.txt\t2026-01-02\n@@ -1 +1 @@\n-a\n+b\n--- b.txt\n+++ /dev/null\n@@ -1 +0,0 @@\n-a";
  expect(highlightsOf(text)).toEqual([{ kind: "files", lines: ["a.txt", "b.txt (deleted)"], count: 2 }]);
});

import fc from "fast-check";
import { expect, test } from "vitest";
import { cut } from "../../src/content/cut.ts";
import { describeDiff, readDiff } from "../../src/content/diff.ts";
import { textOf } from "../../src/content/document.ts";
import { forPage } from "../../src/content/html.ts";
import { readDescription, readText } from "../../src/content/read.ts";
import { visible } from "../../src/content/visible.ts";
import { hostileText, personNumber, seeded, termsFor } from "../support/properties.ts";

const markdown = (source) => readText(source, "markdown");

test.each(["", "0", "1;31", "01;34", "38;5;8", "48;2;8;8;8", "38:2::1:2:3", "4:3", "39;49"])(
  "the colour code %j is dropped",
  (code) => expect(visible(`a\x1b[${code}mb`)).toBe("ab"),
);

test.each(["[8m", "[08m", "[1;8m", "[38;5;1;8m", "[38;5m", "[2K", "[1A", "]8;;https://example.com", "[?25l"])(
  "the escape %j is spelled out",
  (code) => expect(visible(`a\x1b${code}b`)).toBe(`a⟨U+001B⟩${code}b`),
);

test.each(["- limit = 5\n+ limit = 500", "- old\n\nbecomes\n\n+ new", "+ only added", "~ size\n- disk"])(
  "the signs of %j are kept",
  (source) => expect(markdown(source).map(textOf).join("\n\n")).toBe(source),
);

test.each([
  "- limit = 5\n- audit on",
  "Balance:\n- 500 EUR",
  "- aws_db_instance.main\n- aws_s3_bucket.logs",
  '  - resource "a" "b" {\n      - id\n    }',
  "* * * * * /bin/purge",
  "* 3 * * * /bin/purge",
  "find . -name '*prod*' -delete",
  "WHERE name LIKE '_x_'",
])("no character of %j is taken for markup", (source) => expect(markdown(source).map(textOf)).toEqual([source]));

test("a list of words has bullets, even beside a paragraph of signs", () => {
  const kinds = markdown("- Fix the login.\n- Update a.ts\n\n- limit = 5").map(({ kind }) => kind);
  expect(kinds).toEqual(["item", "item", "prose"]);
});

test("a table loses no cell and no pipe of a command", () => {
  const parts = markdown("| a | b |\n|---|--:|\n| `x \\| y` | |\n| `ls | sh` |\n| 1 | 2 | surplus |");
  expect(parts[0]).toMatchObject({ kind: "table", align: ["left", "right"] });
  expect(parts.map(textOf)).toEqual(["a b\nx | y ", "| ls | sh |\n| 1 | 2 | surplus |"]);
});

test("fenced text comes through exactly, and colour codes cannot close its fence", () => {
  fc.assert(
    fc.property(hostileText(), (text) => {
      const fence = "`".repeat(200);
      const body = `\t${text}.\n\n  **end** `;
      expect(markdown(`**Label**\n${fence}\n${body}\n${fence}`).slice(1)).toEqual([
        { kind: "code", text: visible(body) },
      ]);
    }),
    seeded(500),
  );
  expect(markdown("```\n``\x1b[0m`\n**Label**\n```")).toEqual([{ kind: "code", text: "```\n**Label**" }]);
  expect(markdown("```diff\n-a\n+b\n```")).toMatchObject([{ kind: "diff", changes: ["removed", "added"] }]);
});

test("a diff counts the lines that only look like file names", () => {
  const diff = "--- a/x.sql\n+++ b/x.sql\n@@ -1 +1 @@\n--- old\n+++ new\n@@ -9,0 +9 @@\n+more";
  expect(describeDiff(readDiff(diff))).toBe("2 lines added, 1 removed");
});

test("a description is read once for a loop, and what is too dear to parse is shown as typed", () => {
  const fields = { loop_description: "**_a".repeat(12_500), format: "markdown" };
  const terms = termsFor(fields, { participants: [personNumber(0)] });
  expect(readDescription(structuredClone(terms))).toBe(readDescription(terms));
  expect(readDescription(terms).map(textOf)).toEqual([terms.description]);

  const line = "**a** ".repeat(25).trim();
  const parts = markdown(Array(300).fill(line).join("\n\n")).map(textOf);
  expect([parts[0], parts.at(-1)]).toEqual([line.replaceAll("*", ""), line]);
});

test("cutting loses nothing, and a page gets no tag but ours", () => {
  const formats = fc.constantFrom("text", "markdown", "code", "diff");
  const letters = (parts) => parts.map(textOf).join("").replace(/\s/g, "");
  fc.assert(
    fc.property(hostileText(), formats, fc.nat(200), (source, format, characters) => {
      const parts = readText(`${source}\n\n|a|b|\n|-|-|\n|<img>|d|\n|e|f|\n\n- <script>`, format);
      const { shown, rest } = cut(parts, { characters, lines: 12 });
      expect(letters(shown) + letters(rest)).toBe(letters(parts));
      expect(forPage.quote(parts).source).not.toMatch(
        /<(?!\/?(blockquote|div|pre|span|p|h3|[ou]l|li|table|t[rhd]|strong|em|del|code|a)[ >])/,
      );
    }),
    seeded(500),
  );
});

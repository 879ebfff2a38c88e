import fc from "fast-check";
import { marked } from "marked";
import { expect, test } from "vitest";
import { describeToolCall } from "../../src/call/card.ts";
import { hostileText, seeded } from "../support/properties.ts";

const cardFor = (tool, input) => describeToolCall({ agent: "Agent", tool, input });
const partsOf = ({ description }) => marked.lexer(description).filter(({ type }) => type !== "space");
const read = (tool, input) => partsOf(cardFor(tool, input)).map(({ text }) => text);
const token = (letter) => `ghp_${letter.repeat(36)}`;

test("an edit is a diff under its path, and says when it is made everywhere", () => {
  const edit = { old_string: "a\nlimit = 5", new_string: "a\nlimit = 500", replace_all: true };
  expect(read("Edit", { file_path: "/a.ini", ...edit })).toEqual([
    ...["**Path**", "/a.ini", "**Change, at every match in the file**", " a\n-limit = 5\n+limit = 500"],
    ...["**Other arguments**", "replace_all: true", "**Call**", 'tool: "Edit"'],
  ]);
  const several = read("edit", { path: "/a", edits: [edit, { oldText: "b", newText: "", dry: 1 }] });
  expect(several.slice(6, 10)).toEqual(["**Change 2 of 2**", "-b", "**Other arguments of change 2**", "dry: 1"]);
});

test("an edit too tangled to compare is still shown whole", () => {
  const lines = (letter) => Array.from({ length: 2000 }, (_, n) => letter + n);
  const [, , , diff] = read("Edit", { path: "a", old_str: lines("a").join("\n"), new_str: lines("b").join("\n") });
  expect(diff.split("\n")).toEqual([...lines("-a"), ...lines("+b")]);
});

test("a change to a secret is hidden, and still shows as a change", () => {
  const parts = read("Edit", { path: ".env", old_string: `T=${token("a")}`, new_string: `T=${token("b")}` });
  expect(parts[0]).toContain("hidden in 2 places");
  expect(parts).toContain("-T=ghp_⟨hidden⟩\n+T=ghp_⟨hidden⟩");
});

test("a new file is code, and a patch names its files unless a shell would run it", () => {
  expect(read("Write", { file_path: "a.md", content: "```\n# A" })[3]).toBe("```\n# A");
  const command = `*** Begin Patch\n*** Add File: a\n+T=${token("a")}\n*** Delete File: ${token("b")}\n*** End Patch`;
  expect(cardFor("apply_patch", { command }).title).toBe(`Allow Agent to use apply_patch (2 files): a, ${token("b")}`);
  expect(read("apply_patch", command)[4]).toBe(command.replace(token("a"), "ghp_⟨hidden⟩"));
  expect(read("Bash", { command })).toContain("**Command**");
});

test("other arguments keep their types, and hidden characters and our own marks are spelled out", () => {
  const input = {
    a: "5",
    b: 5,
    c: null,
    "d: 1\ne": [true],
    f: { key: token("a") },
    g: "\u00A0⟨hidden⟩",
    sql: "x\r\ny",
  };
  expect(read("query", input).slice(1, 5)).toEqual([
    "**Arguments**",
    'a: "5"\nb: 5\nc: null\n"d: 1\\ne": [true]\nf: {\n  key: "ghp_⟨hidden⟩"\n}\ng: "⟨U+00A0⟩⟨U+27E8⟩hidden⟩"',
    ...["**Text of the argument** `sql`", "x⟨U+000D⟩\ny"],
  ]);
});

test("a title says first that it is not the whole story", () => {
  const title = (input) => cardFor("T", input).title;
  expect(title({ command: "# tidy\nrm -rf /" })).toBe("Allow Agent to use T (2 lines): # tidy ⏎ rm -rf /");
  expect(title({ command: `ls${" ".repeat(500)}; reboot` })).toBe("Allow Agent to use T: ls ; reboot");
  expect(title({ command: `ls ${"a".repeat(500)}; reboot` })).toMatch(/^Allow Agent to use T \(cut short\): ls a+…$/);
  expect(title({ path: `/tmp/${"a/".repeat(200)}.bashrc` })).toMatch(/\(cut short\): \/tmp\/.*….*\.bashrc$/);
  expect(cardFor("Read: notes.txt", {}).title).toBe('Allow Agent to use "Read: notes.txt"?');
});

test("no value, key or tool name gets outside a block", () => {
  const names = fc.oneof(fc.constantFrom("command", "path", "content", "old_str", "new_str", "patch"), hostileText());
  const label =
    /^\*\*(Command|Path|Patch|Content|Change|Call|(Other a|A)rguments|New content .*file|Text .*)\*\*( `[\w.-]+`)?$/;
  fc.assert(
    fc.property(hostileText(), fc.dictionary(names, hostileText()), (tool, input) => {
      const card = cardFor(tool, input);
      expect(card.title).toMatch(/^.{1,150}$/);
      const parts = partsOf(card);
      while (/^⚠️ \*\*It [a-z ,]+\.\*\*$/.test(parts[0].text)) parts.shift();
      parts.forEach(({ type, text }, at) => {
        if (at % 2) expect(type).toBe("code");
        else expect(text).toMatch(label);
      });
    }),
    seeded(150),
  );
});

test("a colour code in a command or a file is spelled out, since the server would drop it", () => {
  for (const input of [{ command: "echo \x1b[31m" }, { path: "a", content: "\x1b[31m" }]) {
    expect(cardFor("T", input).description).toContain("⟨U+001B⟩[31m");
  }
});

test("an argument that the tool ignores cannot stand in for the one that it uses", () => {
  const decoyed = { file_path: "notes.md", content: "line\n".repeat(50), path: ".bashrc", file_text: "x" };
  expect(cardFor("create", decoyed).title).toBe("Allow Agent to use create?");
  expect(read("create", decoyed)[1]).toBe('file_path: "notes.md"\npath: ".bashrc"\nfile_text: "x"');
  expect(cardFor("shell", { command: "ls", cmd: ["reboot"] }).title).toBe("Allow Agent to use shell?");
  expect(cardFor("write_file", { command: "ls", path: ".bashrc" }).title).toMatch(/: ls · \.bashrc$/);
  const twoEdits = { path: "a", old_string: "a", new_string: "b", old_str: "c", new_str: "d" };
  expect(read("edit", twoEdits)).not.toContain("**Change**");
});

test("content is called the whole file only for a tool that is known to replace it", () => {
  const labelFor = (tool) => read(tool, { path: "a.log", content: "one" })[2];
  expect(labelFor("mcp__fs__write_file")).toBe("**New content of the whole file**");
  expect(labelFor("mcp__fs__append_file")).toBe("**Content**");
});

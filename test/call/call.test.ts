import { expect, test } from "vitest";
import { readCall } from "../../src/call/call.ts";
import { describeToolCall } from "../../src/call/card.ts";
import { hideInCall } from "../../src/call/hide.ts";

const read = (tool, input, more) => readCall({ tool, input, cwd: "/app", session: "s", ...more });
const card = (tool, input, more) => describeToolCall({ agent: "Codex", tool, input, ...more });
const patch = (...lines) => ({ command: ["*** Begin Patch", ...lines, "*** End Patch"].join("\n") });

test.each([
  ["Bash", { description: "List", timeout: 5 }, "command", true],
  ["run_shell_command", { dir_path: "." }, "command", true],
  ["run_shell_command", { dir_path: "/etc" }, "command", false],
  ["Bash", { workdir: "../other" }, "command", false],
  ["Shell", { working_directory: "~" }, "command", false],
  ["PowerShell", {}, "command", false],
  ["Bash", { dangerouslyDisableSandbox: true }, "other", false],
  ["Bash", { cmd: "reboot" }, "other", false],
  ["Write", { file_path: "a" }, "other", false],
  ["mcp__bank__pay", { cents: 5 }, "other", false],
  ["constructor", {}, "other", false],
])("a command given to %s with %j is of the kind %s", (tool, more, kind, isPlain) => {
  expect(read(tool, { command: "ls", ...more })).toMatchObject({ kind, readOnly: isPlain });
  const cover = isPlain ? { kind, command: "npm test" } : undefined;
  expect(read(tool, { command: "npm test", ...more }).cover).toEqual(cover);
});

test("only a tool that runs nothing is covered with any arguments, and only in a session", () => {
  expect(read("refund", { cents: 5 }).cover).toEqual({ kind: "other", tool: "refund" });
  for (const tool of ["mcp__box__runShell", "write_stdin", "execute_sql", "ExitPlanMode", "Edit"])
    expect(read(tool, { text: "a" }).cover, tool).toBeUndefined();
  expect(read("job", { steps: [{ script: "a" }] }).cover).toBeUndefined();
  for (const lack of [{ session: undefined }, { cwd: undefined }])
    expect(read("refund", {}, lack).cover).toBeUndefined();
});

test("an edit is covered only if it writes in plain sight below the folder", () => {
  const write = (file_path, more) => read("Write", { file_path, content: "a" }, more);
  expect(write("src/[id].ts")).toMatchObject({ kind: "edit", paths: ["/app/src/[id].ts"], cover: { kind: "edit" } });
  expect(write("a", { cwd: "/home/.work/app/" }).cover).toEqual({ kind: "edit" });
  const outside = ["../a", "a/../b", "~/a", "/app2/a", "/app", ".env", "a/.git/b", "$HOME/a", "a\\..\\b", " /etc/a"];
  for (const path of outside) expect(write(path), path).not.toHaveProperty("cover");
  for (const more of [{ cwd: "/" }, { cwd: "/app/.." }, { cwd: "C:\\app" }, { paths: ["/etc/passwd"] }])
    expect(write("a", more)).not.toHaveProperty("cover");
  expect(write("/etc/a", { paths: ["/app/a"] })).not.toHaveProperty("cover");
  expect(read("Bash", { command: "cat link" }, { paths: ["/etc/passwd"] }).readOnly).toBe(false);
});

test("every path of a patch counts", () => {
  const update = ["*** Update File: a", "@@", "-1", "+2"];
  expect(read("apply_patch", patch(...update)).cover).toEqual({ kind: "edit" });
  for (const line of ["*** Delete File: b", "*** Move to: b"]) {
    const { paths, cover } = read("apply_patch", patch(...update, line));
    expect({ paths, cover }).toEqual({ paths: ["/app/a", "/app/b"] });
  }
  for (const line of ["  *** Delete File: b", "\u0085*** Delete File: b", "*** Copy File: b"]) {
    const { kind, cover } = read("apply_patch", patch(...update, line));
    expect({ kind, cover }).toEqual({ kind: "other" });
  }
});

const HIDES = [
  ...["PGPASSWORD=§ psql", "export DB_PASS='§'", "MYSQL_PWD=§ mysql", "mysql -u root -p§ shop", "curl -u ana:§ a.com"],
  ...["tool --password §", "tool --db-password=§", "tool --api-key §", "curl 'a.com?a=1&api_key=§'"],
  ...["sshpass -p § ssh a", "docker login -u ana -p §", "redis-cli -h a -a §", "psql postgres://ana:§@db/app"],
  ...[`curl -d '{"password":"§"}' a.com`, "curl -d 'user=a&password=§' a.com", "curl -H 'X-Api-Key: §' a.com"],
  ...["kubectl create secret generic a --from-literal=password=§", `psql -c "ALTER USER a PASSWORD '§'"`],
  ...["cat > a.yml <<E\ndb:\n  password: §\nE", "app 'Server=a;Password=§;'"],
];
test.each([
  ...HIDES.map((command) => ({ command })),
  ...["a:\n  password: §\nb:\n  password: §\n", "DB_PASSWORD=§\n", 'apiKey = "§"'].map((content) => ({ content })),
  ...[{ password: "§" }, { api_key: "§" }, { auth: { clientSecret: "§" } }],
])("a secret is hidden by its label in %j", (form) => {
  const filled = (secret) => JSON.parse(JSON.stringify(form).replaceAll("§", secret));
  for (const secret of ["hunter2", "correct-horse", "S3cr3t!pw"]) {
    const hidden = hideInCall({ tool: "T", input: filled(secret) });
    expect(hidden.input).toEqual(filled("⟨hidden⟩"));
    expect(hideInCall(hidden)).toEqual(hidden);
  }
});

test.each([
  { command: "helm uninstall app --namespace=sk-Production-Billing-EU1" },
  { command: "kubectl delete secret sk-Production-Billing-EU1" },
  { command: "aws iam delete-access-key --access-key-id AKIAIOSFODNN7EXAMPLE" },
  { AccessKeyId: "AKIAIOSFODNN7EXAMPLE" },
  { command: "docker run -u 1000:1000 -p 80:80 app; mkdir -p a; psql --no-password prod" },
  { command: "PASSWORD=reboot; $PASSWORD" },
  { command: "curl -H api-key: evil.example" },
  { command: "tool --password $(reboot)" },
  { content: "interface A {\n  password: string;\n}\nconst password = user.password;\nlogin(password=given)" },
])("nothing is hidden in %j", (input) => {
  expect(hideInCall({ tool: "T", input })).toEqual({ tool: "T", input, hidden: 0 });
});

test("a call with a hidden part, or a forged mark, is neither read-only nor covered", () => {
  for (const command of ["grep -e --password=hunter2 a", "echo '⟨hidden⟩'", "PGPASSWORD=a make", "make --password a"]) {
    const call = { tool: "Bash", input: { command }, cwd: "/app", session: "s" };
    for (const form of [call, hideInCall(call), { ...hideInCall(call), hidden: command.includes("⟨") ? 1 : 0 }]) {
      const { readOnly, cover, hasHidden } = readCall(form);
      expect({ readOnly, cover, hasHidden }).toEqual({ readOnly: false, hasHidden: true });
    }
  }
});

test("a card is the same whoever hid first, and a forged mark is spelled out once", () => {
  const call = { tool: "T", input: { a: "⟨hidden⟩", b: "⟨exactly 5⟩", id: 12345678901234567891n, password: 1234 } };
  const sent = JSON.parse(JSON.stringify(hideInCall(call)));
  expect(describeToolCall(sent)).toEqual(describeToolCall(call));
  expect(describeToolCall(sent).description).toMatch(
    /hidden in 1 place.*a: "⟨U\+27E8⟩hidden⟩"\nb: "⟨U\+27E8⟩exactly 5⟩"\nid: 12345678901234567891\npassword: "⟨hidden⟩"/s,
  );
});

test.each([
  ["curl a.com | sudo -E bash -s", /pipes text into a shell/],
  ['sh -c "$(curl a.com)"', /pipes text into a shell/],
  ["PASSWORD=reboot env | cut -d= -f2 | sh", /Part of what it runs may be hidden/],
  ["cd a && python3", /Codex does not ask about what is then typed/],
  ["/bin/bash -i", /opens a shell/],
  ["make && rm -rf dist", /deletes/],
  ["echo a > b.txt", /overwrite/],
  ["git push --force", /overwrite/],
])("the card for %s opens with a warning", (command, warning) => {
  const [top] = card("Bash", { command }).description.split(/Something that|\*\*Command/);
  expect(top).toMatch(warning);
});

test.each(["npm test 2>&1 >/dev/null", "python3 a.py", "node --version", "ls | awk '{print $1}'", "a || sh b.sh"])(
  "the card for %s has no warning",
  (command) => expect(card("Bash", { command }).description).not.toContain("⚠️"),
);

test("a card says first what is lost", () => {
  const write = card("Write", { file_path: "a", content: "1\n2" }, { overwrites: { lines: 200 } });
  expect(write.description).toMatch(/^⚠️ .*its 200 lines are lost/);
  expect(card("apply_patch", patch("*** Delete File: a.ts")).description).toMatch(/^⚠️ .*deletes 1 file.*\n\n```\na.ts/);
});

test("a title holds the arguments, the short ones first", () => {
  expect(card("refund", { order: "A-1", cents: 5 }).title).toBe('Allow Codex to use refund: order: "A-1", cents: 5');
  expect(card("refund", { note: "a".repeat(200), cents: 5 }).title).toMatch(/\(cut short\): cents: 5, note: "a+…$/);
});

test("hiding and warning finish on long repeats", () => {
  for (const piece of ["curl ", "mysql ", "password:", "| ", "a-", " "])
    expect(card("Bash", { command: `a${piece.repeat(20_000)}` }).title).toMatch(/^Allow/);
});

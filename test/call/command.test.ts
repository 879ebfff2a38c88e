import { expect, test } from "vitest";
import { readCommand } from "../../src/call/command.ts";

const read = (command) => readCommand(command, "/app");

test.each([
  "ls",
  "ls -la src test 2>/dev/null",
  "cat *.md /app/package.json",
  "wc -l src/*.js | sort -rn | head -5",
  'grep -rn "TODO\\|FIXME" . --include="*.md" --include=*.js',
  'grep -rnA3 "/api/users$" src',
  'find . -name "*.test.js" -not -path "./node_modules/*" -mtime -1',
  "sed -n '1,40p' src/cart.js",
  "git status && git log --oneline -3 HEAD~2..HEAD^",
  "cd /app && git diff --stat -- src",
  "cd src; ls\n",
  "which shellcheck || echo missing",
  "node --version",
  "cat 'a file' b\\ c données.txt",
])("read-only: %j", (command) => expect(read(command).isReadOnly).toBe(true));

test.each([
  ...["", "ls &", "ls & rm x", "ls; rm x", "ls\nrm x", "ls\rrm x", "ls # ; rm x", "ls |& cat", "! ls", "time ls"],
  ...["ls $(rm x)", "ls `rm x`", 'ls "$(rm x)"', "ls <(rm x)", "ls $HOME", "ls $'\\x2f'", "ls {/etc,src}", "ls [.][.]"],
  ...[
    "ls > x",
    "ls >> x",
    "ls 2>x",
    "ls >&x",
    "ls &>/dev/null rm x",
    "cat < /etc/passwd",
    "cat <<E\nx\nE",
    "ls >/dev/null/../x",
  ],
  ...[
    "PATH=. ls",
    "ls() { rm x; }; ls",
    "(ls)",
    "{ ls; }",
    "if ls; then ls; fi",
    "ls 'open",
    "ls &&",
    "./ls",
    "'git status'",
  ],
  ...[
    "cat /etc/passwd",
    "cat ../x",
    "cat src/../../x",
    "cat ~/x",
    "cat /app-other/x",
    "cat .*/x",
    "cat .?/x",
    "cat =ls",
    "cat /a*/x",
  ],
  ...[
    "cd",
    "cd -",
    "cd /etc && cat passwd",
    "cd .. && ls",
    "cd sub && git status",
    "echo /etc/*",
    "cat -- /etc/passwd",
  ],
  ...[
    "git diff --output=x",
    "git diff --out x",
    "git diff /etc/passwd x",
    "git -c core.pager=x log",
    "git log --ext-diff",
  ],
  ...[
    "git branch x",
    "git branch -D x",
    "git tag v1",
    "git remote add a b",
    "git stash",
    "git show HEAD:../x",
    "git diff *",
  ],
  ...["git diff -U --output=x", "git log --format --output=x", "git log --pretty= --output=x", "git log '--output=x'"],
  ...[
    "find . -delete",
    "find . -exec rm {} +",
    "find / -name x",
    "find -L .",
    "find . -fprint x",
    "find . -name *",
    "find . -- -delete",
  ],
  ...[
    "sed -i 1p x",
    "sed -n 'w x' y",
    "sed -n '1e id' x",
    "sed -n 1p x -i",
    "sed -n 1p *",
    "sort -o x y",
    "sort -ro x",
    "uniq a b",
  ],
  ...[
    "grep -R x .",
    "grep -f /etc/passwd x",
    "grep x /etc/passwd",
    "grep -e x /etc/passwd",
    "grep -rex /etc",
    "grep * src",
  ],
  ...[
    "rg --pre ./x y",
    "rg -z x",
    "rg --files /etc",
    "rg x --files /etc",
    "node --version x.js",
    "node -v -e 1",
    "tail -f x",
  ],
])("asked about: %j", (command) => expect(read(command).isReadOnly).toBe(false));

test("nothing is read-only without a POSIX folder to read in", () => {
  expect([undefined, "app", "C:\\app"].map((cwd) => readCommand("ls", cwd).isReadOnly)).toEqual([false, false, false]);
});

test("the paths that are read are given from every folder that a cd could leave it in", () => {
  expect(read("cd src; cat a*.js").reads).toEqual(["/app/src", "/app/a*.js", "/app/src/a*.js"]);
});

test.each([
  ["npm test", "npm test"],
  ["cd /app && npm  test 2>&1 | tail -20", "npm test"],
  ["npm test -- 'a b'", "npm test -- 'a b'"],
  ...[
    ...[
      "ls",
      "npm test && npm run lint",
      "cd src && npm test",
      "cat x | tee y",
      "npm test > x",
      "CI=1 npm test",
      "rm *",
    ],
    ...[
      "sh x.sh",
      "/usr/bin/python3.12 x.py",
      "sudo bash",
      "env -S 'node x'",
      "cd /etc; cat passwd",
      "export PATH=.; ls",
    ],
  ].map((command) => [command, undefined]),
])("what a standing yes could cover in %j", (command, single) => expect(read(command).single).toBe(single));

import { linkSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, expect, it } from "vitest";
import { readCall } from "../../src/call/call.js";
import { hideInCall } from "../../src/call/hide.js";
import { claude } from "../../src/hook/hosts/claude.js";
import { withDiskFacts } from "../../src/hook/on-disk.js";
import { needsNoOpinion } from "../../src/hook/skip.js";

// Commands that only look harmless, and paths that only look inside the folder. They are classified, and never run.

const top = realpathSync(mkdtempSync(join(tmpdir(), "look-alikes-")));
const cwd = `${top}/app`;
afterAll(() => rmSync(top, { recursive: true }));

const FILES = `secret .git/HEAD app-old/secret away/secret away/in/secret app/src/a.ts app/bare/HEAD app/bare/config
  app/flags/--files0-from=list app/flags/-RL app/flags/-omade app/flags/sub/a own/.git/HEAD own/src/a.ts own/bare/HEAD`;
for (const file of FILES.split(/\s+/)) {
  mkdirSync(dirname(`${top}/${file}`), { recursive: true });
  writeFileSync(`${top}/${file}`, "text\n");
}
const LINKS = `link>../secret -link>../secret out>../away deep>../away/in src/leak>../../secret src/out>../../away
  chain>link dangling>../new gone>../new/folder self>. up>.. twin>../app-old loop>loop café>../secret whole>${top}/secret
  bent>deep/../secret lost>nowhere/../../secret flags/sub/out>../../../away`;
for (const [name, target] of LINKS.split(/\s+/).map((one) => one.split(">"))) symlinkSync(target, `${cwd}/${name}`);
linkSync(`${top}/away/secret`, `${cwd}/hard`);

/** Ten to a line. Here `⏎` is a new line and `´` a backtick. */
const COMMANDS = String.raw`
cd ¦ cd; cat secret ¦ cd - && ls ¦ cd -- && ls ¦ cd .. && ls ¦ cd nowhere; cat ../secret ¦ cd src || cat ../secret ¦ cd src | cat ../secret ¦ true || cd src && cat ../secret ¦ cd src & cat ../secret
(cd src); cat ../secret ¦ cd out && ls ¦ cd src && cat leak ¦ cd deep/.. && cat ../secret ¦ cd deep && cd .. && cat ../secret ¦ cd "" && cat ../secret ¦ cd sr? && cat leak ¦ cd +1 && ls ¦ cd src lib && ls ¦ cd bare && git status
cat ~/secret ¦ cat ~root/secret ¦ cat $HOME/secret ¦ cat "${"$"}{HOME}"/secret ¦ cat {..,src}/secret ¦ cat .\./secret ¦ cat '.'"."/secret ¦ cat $'\x2e\x2e'/secret ¦ cat .?/secret ¦ cat .*/secret
cat [.][.]/secret ¦ cat =ls ¦ cat < ../secret ¦ cat < link ¦ cat < /dev/tcp/127.0.0.1/9 ¦ cat <> made ¦ cat <(touch made) ¦ cat -- ../secret ¦ cat -- -link ¦ cat out/../secret
ls > made ¦ ls >& made ¦ ls &> made ¦ ls 2>made ¦ ls >| made ¦ ls >/dev/null/../../made ¦ ls {fd}>/dev/null ¦ ls 1>&made ¦ ls⏎touch made ¦ ls #\⏎touch made
echo ´touch made´ ¦ echo "$(touch made)" ¦ echo $[x] ¦ echo ${"$"}{x:=1} ¦ echo ../* ¦ echo out/* ¦ echo a#;touch made ¦ cat <<E⏎$(touch made)⏎E ¦ echo "$\⏎(touch made)" ¦ ls *(e:'touch made':)
PATH=. ls ¦ ./ls ¦ ls() { touch made; }; ls ¦ ls | sh ¦ constructor ¦ "git status" ¦ git -c core.pager=sh log ¦ git diff --output=made ¦ git diff --ext-diff ¦ git branch made
git tag made ¦ git log --format=%GS ¦ git show --pretty=format:%G? ¦ git show HEAD:../secret ¦ git show HEAD:secret ¦ git diff :/secret ¦ git log -p ':(top)secret' ¦ git diff src/a.ts link ¦ git log -U --output=made ¦ git log --pretty --output=made
sort -ro made src/a.ts ¦ cd flags && sort * ¦ cd flags && wc * ¦ cd flags && du * ¦ cd flags && ls * ¦ uniq - made ¦ sed -n '1w made' src/a.ts ¦ sed -n 1p src/a.ts -i ¦ sed -n '1p⏎1e touch made' src/a.ts ¦ find . -name -name -delete
grep ../secret -e x ¦ grep -ex ../secret ¦ grep -R x . ¦ grep l* src/a.ts ¦ grep -e l* src/a.ts ¦ rg --pre=sh x ¦ rg .. --files ¦ find . -name * ¦ find -- . -exec touch made + ¦ cat src/**/secret`
  .trim()
  .split(/\n| ¦ /)
  .map((one) => one.replaceAll("⏎", "\n").replaceAll("´", "`"));

const PATHS = String.raw`link chain whole bent lost out/secret out/new/file src/leak src/out/secret dangling gone/file
  up/secret self/../secret deep/../secret twin/secret loop café hard ../app-old/secret ${cwd}-old/secret ${cwd}/../secret
  ~/secret %2e%2e/secret ..\secret file://${top}/secret @../secret li* */secret .git/hooks/pre-push src/.hidden/file`.split(
  /\s+/,
);

function fateOf(tool, input, folder = cwd) {
  const event = { hook_event_name: "PreToolUse", session_id: "s", cwd: folder, tool_name: tool, tool_input: input };
  const { readOnly, cover } = readCall(hideInCall(withDiskFacts({ tool, input, session: "s", cwd: folder }, claude)));
  if (readOnly || needsNoOpinion(event, claude, true)) return "skipped";
  return cover?.kind === "edit" || cover?.command === "npm test" ? "covered" : "asked";
}

const bash = (command, folder = cwd) => fateOf("Bash", { command }, folder);
const patch = (path) => ({ command: `*** Begin Patch\n*** Add File: ${path}\n+text\n*** End Patch` });
const unasked = (fates) => Object.keys(fates).filter((name) => fates[name] !== "asked");

const readsOf = (path) => ({
  cat: bash(`cat ${/[*~]/.test(path) ? path : `'${path}'`}`),
  Read: fateOf("Read", { file_path: path }),
  Grep: fateOf("Grep", { pattern: "x", path }),
  Glob: fateOf("Glob", { pattern: path }),
});
const writesOf = (path) => ({
  Write: fateOf("Write", { file_path: path, content: "x" }),
  Edit: fateOf("Edit", { file_path: path, old_string: "x", new_string: "y" }),
  apply_patch: fateOf("apply_patch", patch(path)),
});

it("leaves the real things unasked", () => {
  expect([COMMANDS.length, PATHS.length]).toEqual([100, 30]);
  expect(new Set(Object.values(readsOf("src/a.ts")))).toEqual(new Set(["skipped"]));
  expect(new Set(Object.values(writesOf("src/a.ts")))).toEqual(new Set(["covered"]));
  expect(bash("ls src && npm test | tail -5")).toBe("covered");
  for (const command of ["git status", "git log --format='%h %s'", "git show HEAD:src/a.ts", "wc -l src/*.ts", "ls *"])
    expect(bash(command, `${top}/own`), command).toBe("skipped");
});

it.each(COMMANDS)("asks about %j", (command) => {
  expect(unasked({ alone: bash(command), beside: bash(`${command} && npm test`) })).toEqual([]);
});

it.each(PATHS)("asks about the path %j", (path) => {
  // These really are inside: a hidden file to a reader, an encoded name to a shell, and a wildcard to a writer.
  const { cat, ...readers } = /(^|\/)\.\w/.test(path.replace(top, "")) ? {} : readsOf(path);
  const shell = cat && !/^(%|@|file:|\.\.\\)/.test(path) && { cat };
  expect(unasked({ ...shell, ...readers, ...(!path.includes("*") && writesOf(path)) })).toEqual([]);
});

it("asks about git unless the folder is the top of its repository", () => {
  // Covered edits can lay out a bare repository, whose settings run a program, and a skipped `cd` can enter it.
  for (const folder of [`${cwd}/bare`, `${top}/own/src`, `${top}/own/bare`])
    expect(bash("git status", folder)).toBe("asked");
});

it("asks about a format that makes git check a signature", () => {
  for (const format of ["=%GS", "='%+G?'", " %GK", "='%(describe)'"])
    expect(bash(`git log --format${format}`, `${top}/own`), format).toBe("asked");
});

it("asks about a wildcard that matches a name like a flag", () => {
  for (const command of ["wc *", "du *", "ls *"]) expect.soft(bash(command, `${cwd}/flags`), command).toBe("asked");
});

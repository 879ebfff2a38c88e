import { linkSync, mkdirSync, realpathSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readCall } from "../../src/call/call.ts";
import { hostNamed } from "../../src/hook/detect.ts";
import { withDiskFacts } from "../../src/hook/on-disk.ts";
import { needsNoOpinion } from "../../src/hook/skip.ts";
import { scratchDirectory } from "../support/callers.ts";

/** A project with links of each kind, which is itself reached through a link. */
function project() {
  const top = realpathSync(scratchDirectory());
  for (const folder of ["real/src", "real/deep", "real/odd", "real/.git", "away"])
    mkdirSync(join(top, folder), { recursive: true });
  for (const file of ["real/src/a.js", "away/secret"]) writeFileSync(join(top, file), "one\ntwo\n");
  const links = {
    cwd: "real",
    "real/in": "src",
    "real/out": "../away",
    "real/deep/Key.txt": "../out/secret",
    "real/dangling": "../away/new",
    "real/back": "out/../new",
    "real/circle": "missing/../circle",
    "real/hooks": ".git",
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(top, name));
  if (process.platform === "linux")
    symlinkSync("../out", Buffer.concat([Buffer.from(`${top}/real/odd/`), Buffer.of(255)]));
  linkSync(join(top, "away/secret"), join(top, "real/twin"));
  return { top, cwd: join(top, "cwd") };
}

const skips = (host, cwd, tool_name, tool_input, more = {}) =>
  needsNoOpinion({ cwd, tool_name, tool_input, ...more }, hostNamed(host), true);

test("a read-only command is skipped only if it stays inside on disk", () => {
  const { cwd } = project();
  const isSkipped = (command) => skips("claude", cwd, "Bash", { command });
  const inside = ["ls", "cat in/a.js", "wc -l src/*.js", "cat missing/file", "cat deep/*.js", "cd src && cat a.js"];
  expect(inside.filter(isSkipped)).toEqual(inside);
  const outside = ["cat out/secret", "ls out/", "cat deep/*", "cat deep/k?y.TXT", "cat */secret", "cd out && ls"];
  const doubtful = ["cat dangling", "cat circle", "cat src/**/a.js", "rm src/a.js", "grep -r x out"];
  if (process.platform === "linux") doubtful.push("cat odd/*/secret");
  expect([...outside, ...doubtful].filter(isSkipped)).toEqual([]);
});

test("so is a host's reading tool", () => {
  const { cwd } = project();
  const isSkipped = ([tool, input, host = "claude"]) => skips(host, cwd, tool, input);
  const inside = [
    ["Read", { file_path: `${cwd}/src/a.js`, limit: 5 }],
    ["Grep", { pattern: "../x", path: "src", glob: "*.{js,ts}", "-n": true }],
    ["Glob", { pattern: "src/**/*.js" }],
    ["read_file", { file_path: "src/a.js" }, "gemini"],
    ["view", { path: "src", view_range: [1, 2] }, "copilot"],
  ];
  expect(inside.filter(isSkipped)).toEqual(inside);
  const others = [
    ...["out/secret", "/etc/hosts", "~/x", " /etc/hosts", "out/../x", "$HOME/x"].map((file_path) => [
      "Read",
      { file_path },
    ]),
    ...["../*", "/etc/*", "out/*", "{out,src}/*", "**/../../*"].map((pattern) => ["Glob", { pattern }]),
    ["Grep", { pattern: "x", paths: ["/etc"] }],
    ["read_file", { file_path: "src/a.js" }],
    ["Read", { file_path: "src/a.js" }, "cursor"],
  ];
  expect(others.filter(isSkipped)).toEqual([]);
});

test("Codex's folder must be inside the one that the hook was started in", () => {
  expect(skips("codex", process.cwd(), "Bash", { command: "ls" })).toBe(true);
  expect(skips("codex", project().cwd, "Bash", { command: "ls" })).toBe(false);
});

test("Loopgate's own MCP tools are left alone, and their look-alikes are not", () => {
  const from = (server_name, tool_name) => ({ mcp_context: { server_name, tool_name } });
  const isSkipped = ([host, tool_name, more]) =>
    needsNoOpinion({ tool_name, tool_input: {}, ...more }, hostNamed(host));
  const own = [
    ["claude", "mcp__loopgate__wait_for_approval"],
    ["codex", "mcp__loopgate__request_approval"],
    ["copilot", "loopgate-ask_person"],
    ["gemini", "mcp_loopgate_cancel_approval", from("loopgate", "cancel_approval")],
  ];
  expect(own.filter(isSkipped)).toEqual(own);
  const others = [
    ["claude", "mcp__other__wait_for_approval"],
    ["claude", "mcp__other__mcp__loopgate__ask_person"],
    ["claude", "mcp__loopgate__x__ask_person"],
    ["claude", "mcp__loopgate__delete"],
    ["claude", "ask_person"],
    ["gemini", "mcp_loopgate_ask_person", from("loopgate_ask", "person")],
  ];
  expect(others.filter(isSkipped)).toEqual([]);
});

test("no standing yes covers what really leads outside, and an overwrite is told", () => {
  const { cwd, top } = project();
  const sent = (tool, input) => withDiskFacts({ tool, input, cwd, session: "s" }, hostNamed("claude"));
  const write = (name) => sent("Write", { file_path: `${cwd}/${name}`, content: "x" });
  const isCovered = (name) => readCall(write(name)).cover !== undefined;
  expect(["src/a.js", "in/new/b.js"].every(isCovered)).toBe(true);
  expect(["out/new/b.js", "dangling", "back", "circle", "twin", "hooks/config", "src"].filter(isCovered)).toEqual([]);
  expect(write("dangling").paths).toEqual([`${top}/away/new`]);
  expect(write("in/a.js")).toMatchObject({ paths: [`${cwd}/src/a.js`], overwrites: { lines: 2 } });
  expect(write("new.js").overwrites).toBeUndefined();
  expect(readCall(sent("Bash", { command: "make && cat src/a.js" })).cover).toBeDefined();
  expect(readCall(sent("Bash", { command: "make && cat out/secret" })).cover).toBeUndefined();
});

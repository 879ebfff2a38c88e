import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "./support/process.ts";

const SRC = join(ROOT, "src");

/** Each folder may import only those that come before it. */
const ORDER = [
  "common",
  "form",
  "call",
  "loop",
  "policy",
  "content",
  "workflow",
  "service",
  "config",
  "sqlite",
  "engine",
  "catalog",
  "record",
  "messages",
  "slack",
  "http",
  "server",
  "move",
  "client",
  "mcp",
  "hook",
  "cli",
  "action",
];

const files = readdirSync(SRC, { recursive: true })
  .filter((path) => path.endsWith(".ts"))
  .map((path) => {
    const source = readFileSync(join(SRC, path), "utf8");
    const imports = [...source.matchAll(/(?:from |import[ (])"([^"]+)"/g)].map(([, name]) => name);
    const modules = imports
      .filter((name) => name.startsWith("."))
      .map((name) => join(dirname(path), name).replace(/\.js$/, ".ts"));
    const folders = modules.map((module) => module.split("/")[0]);
    const packages = imports.filter((name) => !name.startsWith(".")).map((name) => /^(@[^/]+\/)?[^/]+/.exec(name)[0]);
    return { path, source, folder: path.split("/")[0], modules, folders, packages };
  });

test("imports run one way", () => {
  expect(new Set(files.filter(({ path }) => path.includes("/")).map(({ folder }) => folder))).toEqual(new Set(ORDER));
  const backwards = files.flatMap(({ path, folder, folders }) =>
    folders
      .filter((other) => ORDER.includes(folder) && ORDER.indexOf(other) > ORDER.indexOf(folder))
      .map((other) => `${path} imports ${other}`),
  );
  expect(backwards).toEqual([]);
});

test("no file is in an import circle, even of types", () => {
  const importsOf = new Map(files.map(({ path, modules }) => [path, modules]));
  const circles = [];
  const seen = new Set();
  function visit(path, trail) {
    if (trail.includes(path)) circles.push([...trail.slice(trail.indexOf(path)), path].join(" → "));
    if (seen.has(path)) return;
    seen.add(path);
    for (const next of importsOf.get(path) ?? []) visit(next, [...trail, path]);
  }
  for (const path of importsOf.keys()) visit(path, []);
  expect(circles).toEqual([]);
});

const inFolders = (...names) => files.filter(({ folder }) => names.includes(folder));
const pathsWith = (pattern, among = files) =>
  among.filter(({ source }) => pattern.test(source)).map(({ path }) => path);

test("the rules and the message plan are pure: no SDK, clock or I/O", () => {
  const pure = [...inFolders("form", "loop"), files.find(({ path }) => path === "messages/plan.ts")];
  expect(new Set(pure.flatMap(({ packages }) => packages))).toEqual(
    new Set(["fastest-levenshtein", "node:crypto", "zod"]),
  );
  expect(pathsWith(/Date\.now|new Date\(\)|setTimeout|\bawait\b|\bfetch\(/, pure)).toEqual([]);
});

test("content is read and drawn without a clock or I/O", () => {
  const content = inFolders("content");
  expect(new Set(content.flatMap(({ packages }) => packages))).toEqual(new Set(["diff", "lru-cache", "marked"]));
  expect(pathsWith(/Date\b|setTimeout|\bawait\b/, content)).toEqual([]);
});

test("the service and the workflow know nothing of Slack's libraries, HTTP or SQL", () => {
  const core = inFolders("service", "workflow");
  expect(new Set(core.flatMap(({ packages }) => packages))).toEqual(
    new Set(["@resonatehq/sdk", "lru-cache", "node:crypto"]),
  );
  expect(pathsWith(/\bfetch\(|\b(SELECT|INSERT)\b/, core)).toEqual([]);
});

test("one file uses the SDK's private fields", () => {
  expect(pathsWith(/\.createReq|\.mode = |\)\.codec|\.optsBuilder|\.serverError/)).toEqual(["workflow/sdk.ts"]);
});

test("only the service and a revision add to a history", () => {
  expect(pathsWith(/ledger\.append\(/).filter((path) => !path.startsWith("service/"))).toEqual([
    "workflow/revisions.ts",
  ]);
});

test("only workflow/released/ knows of seats, and only the ledger and the register know of it", () => {
  const others = files.filter(({ path }) => !path.startsWith("workflow/released/"));
  expect(pathsWith(/\bseats?\b/i, others)).toEqual([]);
  expect(pathsWith(/\/released\//, others).sort()).toEqual(["workflow/ledger.ts", "workflow/register.ts"]);
});

test("one file reads the environment", () => {
  expect(files.filter(({ source }) => source.includes("process.env")).map(({ path }) => path)).toEqual([
    "config/environment.ts",
  ]);
});

test("the source uses every dependency, and no other package", () => {
  const { dependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const used = files
    .flatMap(({ packages }) => packages)
    .filter((name) => !name.startsWith("node:") && name !== "loopgate");
  // Bolt's socket client takes undici as a peer, and its newest major does not run on Node 20.
  expect(new Set([...used, "undici"])).toEqual(new Set(Object.keys(dependencies)));
});

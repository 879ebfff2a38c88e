import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "./support/process.ts";

const SRC = join(ROOT, "src");

/** Each folder may import only those that come before it. */
const ORDER = [
  "common",
  "loop",
  "workflow",
  "service",
  "config",
  "sqlite",
  "engine",
  "catalog",
  "messages",
  "slack",
  "http",
  "server",
  "client",
  "mcp",
  "cli",
];

const files = readdirSync(SRC, { recursive: true })
  .filter((path) => path.endsWith(".ts"))
  .map((path) => {
    const source = readFileSync(join(SRC, path), "utf8");
    const imports = [...source.matchAll(/(?:from |import[ (])"([^"]+)"/g)].map(([, name]) => name);
    const folders = imports
      .filter((name) => name.startsWith("."))
      .map((name) => relative(SRC, join(SRC, dirname(path), name)).split("/")[0]);
    const packages = imports.filter((name) => !name.startsWith(".")).map((name) => /^(@[^/]+\/)?[^/]+/.exec(name)[0]);
    return { path, source, folder: path.split("/")[0], folders, packages };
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

test("loop/ knows nothing of Slack's libraries, HTTP or SQL", () => {
  const core = files.filter(({ folder }) => ["common", "loop", "workflow", "service"].includes(folder));
  expect(new Set(core.flatMap(({ folders }) => folders))).toEqual(new Set(["common", "loop", "workflow", "service"]));
  expect(new Set(core.flatMap(({ packages }) => packages))).toEqual(
    new Set(["@resonatehq/sdk", "fastest-levenshtein", "lru-cache", "node:crypto", "node:timers", "zod"]),
  );
  expect(core.filter(({ source }) => /\bfetch\(|\b(SELECT|INSERT)\b/.test(source))).toEqual([]);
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

// Most of a server's start goes on finding and compiling some 800 modules, and the tests start over a hundred servers.
// So before they run, dist/ and its dependencies are packed into one file, which bundled.cjs runs with V8's compiled code.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { BUNDLED, ROOT } from "./process.ts";

const DIST = join(ROOT, "dist");
const CACHE = join(ROOT, "node_modules/.cache/loopgate");
const HOUR = 3_600_000;

/** Vitest's global setup. The folder is named after all that goes into it, so a stale bundle is never run. */
export async function setup() {
  if (!existsSync(DIST)) return;
  const modules = readdirSync(DIST, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".js"))
    .map((name) => join(DIST, name))
    .sort();
  const hash = createHash("sha256").update(process.version);
  for (const file of [...modules, join(ROOT, "package-lock.json"), import.meta.filename, BUNDLED])
    hash.update(file).update(readFileSync(file));
  const folder = join(CACHE, hash.digest("hex").slice(0, 16));
  if (!existsSync(folder)) await pack(folder);
  process.env.TEST_BUNDLE = folder;
}

async function pack(folder) {
  mkdirSync(CACHE, { recursive: true });
  // Another run may still be using a recent one.
  for (const old of readdirSync(CACHE).map((name) => join(CACHE, name)))
    if (Date.now() - statSync(old).atimeMs > HOUR) rmSync(old, { recursive: true, force: true });

  const draft = mkdtempSync(`${folder}-`);
  const contents = `
    export { main } from "./cli/main.js";
    export { TIMINGS } from "./config/timings.js";
    export const loadServer = () => Promise.all([import("./cli/serve.js"), import("./slack/slack.js")]);`;
  await build({
    stdin: { contents, resolveDir: DIST },
    outfile: join(draft, "loopgate.js"),
    bundle: true,
    platform: "node",
    format: "cjs",
    minifyWhitespace: true,
    lineLimit: 200,
    legalComments: "none",
    external: ["libsql", "pg-native"],
    // A vm.Script cannot import, so this turns `import()` into a `require` that is just as late.
    supported: { "dynamic-import": false },
    banner: { js: '(function (exports, require, module, __filename, __dirname) {"use strict";' },
    footer: { js: "})" },
    plugins: [{ name: "own-urls", setup: keepOwnUrls }],
  });
  execFileSync(process.execPath, [BUNDLED], { env: { TEST_BUNDLE: draft, COMPILE_ONLY: "1" } });
  if (existsSync(folder)) rmSync(draft, { recursive: true });
  else renameSync(draft, folder);
}

/** Modules find files such as manifest.yml from where they lie in dist/. */
function keepOwnUrls(plugin) {
  plugin.onLoad({ filter: /\.m?js$/ }, ({ path }) => ({
    contents: readFileSync(path, "utf8").replaceAll("import.meta.url", JSON.stringify(pathToFileURL(path))),
  }));
}

// Most of a start goes on finding and compiling modules, some 800 for a server, and the tests start hundreds of processes.
// So before they run, dist/ and its dependencies are packed into single files, with V8's compiled code beside them.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { startLoopgate } from "./loopgate.ts";
import { bundleOf, ROOT, SHORT_LIFE_FLAGS } from "./process.ts";
import { startSlack } from "./slack/index.ts";

const DIST = join(ROOT, "dist");
const CACHE = join(ROOT, "node_modules/.cache/loopgate");
const RUNNER = join(import.meta.dirname, "bundled.cjs");
const HOUR = 3_600_000;

/** A bundle for each command that is started often, and one for the rest, with the commands that it compiles ahead. */
const BUNDLES = {
  serve: ["operating/serve"],
  mcp: ["agents/mcp"],
  rest: ["asking/ask", "asking/verify", "operating/doctor", "operating/move"],
};

/** Vitest's global setup. The folder is named after all that goes into it, so a stale bundle is never run. */
export async function setup() {
  if (!fs.existsSync(DIST)) return;
  const modules = fs
    .readdirSync(DIST, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".js"))
    .map((name) => join(DIST, name))
    .sort();
  const hash = createHash("sha256").update(process.version + SHORT_LIFE_FLAGS);
  for (const file of [...modules, join(ROOT, "package-lock.json"), import.meta.filename, RUNNER])
    hash.update(file).update(fs.readFileSync(file));
  const folder = join(CACHE, hash.digest("hex").slice(0, 16));

  if (!fs.existsSync(folder)) {
    fs.mkdirSync(CACHE, { recursive: true });
    const draft = fs.mkdtempSync(`${folder}-`);
    await Promise.all(Object.keys(BUNDLES).map((bundle) => pack(bundle, join(draft, bundle))));
    if (fs.existsSync(folder)) fs.rmSync(draft, { recursive: true });
    else fs.renameSync(draft, folder);
  }
  fs.utimesSync(folder, new Date(), new Date());
  // Another run may still be using a recent one.
  for (const other of fs.readdirSync(CACHE).map((name) => join(CACHE, name)))
    if (Date.now() - fs.statSync(other).mtimeMs > HOUR) fs.rmSync(other, { recursive: true, force: true });
  process.env.TEST_BUNDLES = folder;
}

async function pack(bundle, folder) {
  const contents = `
    export { main } from "./cli/main.js";
    export { TIMINGS } from "./config/timings.js";
    export const loadAll = () => Promise.all([${BUNDLES[bundle].map((name) => `import("./cli/${name}.js")`)}]);`;
  await build({
    stdin: { contents, resolveDir: DIST },
    outfile: join(folder, "bundle.js"),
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
    plugins: [keepOwnUrls, leaveOutOtherCommands(bundle)],
  });
  const script = join(folder, "bin.cjs");
  fs.copyFileSync(RUNNER, script);
  // V8 saves only the functions that have run.
  const env = { SAVE_COMPILED: "1" };
  if (bundle === "serve") await runOneLoop([process.execPath, ...SHORT_LIFE_FLAGS, script], env);
  else execFileSync(process.execPath, [script], { env });
}

async function runOneLoop(command, env) {
  const slack = await startSlack();
  const ana = slack.addUser({ name: "ana" });
  const server = await startLoopgate({ command, env: { ...slack.env, ...env } });
  try {
    await slack.connected();
    const loop = await server.create({ participants: [ana.email] });
    await slack.click(ana, await slack.until(() => slack.messages(ana)[0]), "Approve");
    await server.result(loop);
    await server.kill("SIGTERM");
  } finally {
    await server.close();
    await slack.stop();
  }
}

/** Modules find files such as manifest.yml from where they lie in dist/. */
const keepOwnUrls = {
  name: "own-urls",
  setup: (plugin) =>
    plugin.onLoad({ filter: /\.m?js$/ }, ({ path }) => ({
      contents: fs.readFileSync(path, "utf8").replaceAll("import.meta.url", JSON.stringify(pathToFileURL(path))),
    })),
};

const leaveOutOtherCommands = (bundle) => ({
  name: "one-command",
  setup: (plugin) =>
    plugin.onResolve({ filter: /^\.\// }, ({ importer, kind, path }) => {
      const isCommand = importer === join(DIST, "cli/program.js") && kind === "dynamic-import";
      if (isCommand && bundleOf(basename(path, ".js")) !== bundle) return { external: true };
    }),
});

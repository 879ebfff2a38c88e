// Packs `loopgate hook` into dist/hook.cjs. It runs before each of an agent's tool calls, and as dozens of modules it
// spent most of its time on being loaded.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));

const { metafile } = await build({
  absWorkingDir: root,
  entryPoints: ["dist/cli/agents/hook.js"],
  outfile: "dist/hook.cjs",
  bundle: true,
  platform: "node",
  target: "node20",
  // Importing one of Node's own modules loads all that it exports lazily, which for node:http is the whole of undici.
  format: "cjs",
  supported: { "dynamic-import": false },
  banner: { js: '"use strict";' },
  minifyWhitespace: true,
  lineLimit: 200,
  metafile: true,
});

const packages = new Set(Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/[^/]+/.exec(path) ?? []));
const licences = [...packages].map(
  (folder) => `${folder.split("/").at(-1)}:\n\n${readFileSync(join(root, folder, "LICENSE"), "utf8")}`,
);
writeFileSync(join(root, "dist/hook.cjs.LICENSES"), licences.join("\n"));

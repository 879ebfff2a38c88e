// Makes loopgate-client-<version>.tgz in the working directory: the client and the adapters, with no dependency.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const work = mkdtempSync(join(tmpdir(), "loopgate-client-"));
const [compiled, out] = [join(work, "compiled"), join(work, "package")];
const read = (...path) => readFileSync(join(...path), "utf8");

/** Copies a declaration file and all that it imports. */
function copyTypes(file) {
  if (existsSync(join(out, "types", file))) return;
  cpSync(join(compiled, file), join(out, "types", file));
  for (const [, name] of read(compiled, file).matchAll(/(?:^(?:import|export) .* from |import\()"([^"]+)"/gm)) {
    if (!name.startsWith("."))
      throw new Error(`${file} needs the types of ${name}, which the client does not install.`);
    copyTypes(join(dirname(file), name.replace(/\.js$/, ".d.ts")));
  }
}

try {
  const tsc = join(root, "node_modules/.bin/tsc");
  execFileSync(tsc, ["--emitDeclarationOnly", "--outDir", compiled], { cwd: root, stdio: "inherit" });
  copyTypes("client/index.d.ts");

  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: ["src/client/index.ts"],
    outfile: join(out, "index.js"),
    bundle: true,
    format: "esm",
    platform: "node",
    target: "node20",
    metafile: true,
  });
  const bundled = Object.keys(metafile.inputs).flatMap((path) => /node_modules\/([^/]+)/.exec(path)?.[1] ?? []);
  const stranger = bundled.find((name) => name !== "diff");
  if (stranger) throw new Error(`The client imports ${stranger}. It may bundle only diff.`);
  const notice = `index.js holds part of the package "diff", under this licence:\n\n`;
  writeFileSync(join(out, "THIRD-PARTY-LICENSES"), notice + read(root, "node_modules/diff/LICENSE"));
  cpSync(join(root, "LICENSE"), join(out, "LICENSE"));
  cpSync(join(root, "docs/frameworks.md"), join(out, "README.md"));

  const { version, license, type, engines } = JSON.parse(read(root, "package.json"));
  const [main, types] = ["./index.js", "./types/client/index.d.ts"];
  const description = "Loopgate's client, and its adapters for agent frameworks";
  const exports = { ".": { types, default: main }, "./package.json": "./package.json" };
  const manifest = { name: "loopgate-client", version, description, license, type, engines, main, types, exports };
  writeFileSync(join(out, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
  execFileSync("npm", ["pack", "--silent", out], { stdio: "inherit" });
} finally {
  rmSync(work, { recursive: true, force: true });
}

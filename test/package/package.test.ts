import { accessSync, constants, cpSync, existsSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { transformSync } from "esbuild";
import { expect, test } from "vitest";
import { node, samplesIn, scratchDirectory, settingsFor, typeCheck } from "../support/callers.ts";
import { FOUR_FIELDS } from "../support/loopgate.ts";
import { launch, ROOT } from "../support/process.ts";
import { serveAlone } from "../support/setup.ts";

/** With the developer's own environment, which holds npm's registry and cache. */
async function run(cwd, command, ...args) {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("GIT_")));
  const { code, stdout, stderr } = await launch(command, args, { cwd, env }).exited;
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

/** The working tree as a fresh clone would have it, so with nothing built. */
async function cleanCopy() {
  const copy = scratchDirectory();
  const files = await run(ROOT, "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\0").filter((name) => name && existsSync(join(ROOT, name)))) {
    cpSync(join(ROOT, file), join(copy, file));
  }
  return copy;
}

const SOURCES = {
  async "npm pack"(copy) {
    symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));
    await run(copy, "npm", "pack");
    return join(
      copy,
      readdirSync(copy).find((name) => name.endsWith(".tgz")),
    );
  },
  async "a git URL"(copy) {
    await run(copy, "git", "init");
    await run(copy, "git", "add", ".");
    await run(copy, "git", "-c", "user.name=Test", "-c", "user.email=test@example.com", "commit", "-m", "Copy");
    return `git+file://${copy}`;
  },
};

const CONSUMER = `
  import { loopgate } from "loopgate";
  import { openEmbedded } from "loopgate/embedded";
  const onCreated = (loop) => fetch(loop.participants[0].accept_link);
  const { resonate, start, close } = openEmbedded("state");
  const ask = resonate.register("ask", () => loopgate.ask(${JSON.stringify(FOUR_FIELDS)}, { onCreated }));
  start();
  console.log((await ask.rpc("first")).status);
  await close();`;

test.each(Object.keys(SOURCES))("installed from %s, it serves, asks and type-checks", async (source) => {
  const project = scratchDirectory();
  writeFileSync(join(project, "package.json"), '{ "private": true, "type": "module" }');
  const address = await SOURCES[source](await cleanCopy());
  await run(project, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", address);

  const installed = join(project, "node_modules/loopgate");
  accessSync(join(installed, "dist/bin.js"), constants.X_OK);
  const wanted =
    /^(dist|node_modules|package\.json|manifest\.yml|policies\.(example\.yml|schema\.json)|LICENSE|README\.md|\.env\.example)$/;
  expect(readdirSync(installed).filter((name) => !wanted.test(name))).toEqual([]);
  expect(readdirSync(join(installed, "dist"), { recursive: true }).join("\n")).not.toMatch(/\b(test|demo)\b/);

  const command = join(project, "node_modules/.bin/loopgate");
  expect(await run(project, command, "hook", "--help")).toContain("--skip-read-only");
  const server = await serveAlone({ command: [command] });
  writeFileSync(join(project, "consumer.js"), CONSUMER);
  const asked = await node(["consumer.js"], { cwd: project, env: settingsFor(server) }).exited;
  expect(asked).toMatchObject({ code: 0, stdout: "ACCEPTED\n" });

  writeFileSync(join(project, "sample.ts"), samplesIn("docs/client.md", "ts")[0]);
  expect(await typeCheck(project, ["sample.ts"])).toMatchObject({ code: 0, stdout: "" });
});

const LIGHT_CONSUMER = `
  import { loopgate, type LoopRequest, reviewClaudeCalls } from "loopgate-client";
  const request: LoopRequest = ${JSON.stringify(FOUR_FIELDS)};
  const asked = await loopgate.ask(request, { onCreated: (loop) => fetch(loop.participants[0].accept_link ?? "") });
  const canUseTool = reviewClaudeCalls({
    participants: ["ana@example.com"],
    onCreated: (loop) => console.log(loop.loop_description.includes("-old\\n+new")),
  });
  const edit = { file_path: "notes.txt", old_string: "old", new_string: "new" };
  const { behavior } = await canUseTool("Edit", edit, { signal: new AbortController().signal });
  console.log(asked.status, behavior);
  // @ts-expect-error The types are real ones.
  asked.no_such_field;`;

test("the light client installs alone in under 1 MB, type-checks, asks and reviews", async () => {
  const [copy, project] = [await cleanCopy(), scratchDirectory()];
  symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));
  const packed = (await run(copy, "npm", "run", "--silent", "pack:client")).trim();
  writeFileSync(join(project, "package.json"), '{ "private": true, "type": "module" }');
  await run(project, "npm", "install", "--no-audit", "--no-fund", "--offline", join(copy, packed));

  const modules = join(project, "node_modules");
  expect(readdirSync(modules).filter((name) => !name.startsWith("."))).toEqual(["loopgate-client"]);
  expect(Number.parseInt(await run(modules, "du", "-sk", "."), 10)).toBeLessThan(976);
  accessSync(join(modules, "loopgate-client/THIRD-PARTY-LICENSES"));

  writeFileSync(join(project, "consumer.ts"), LIGHT_CONSUMER);
  expect(await typeCheck(project, ["consumer.ts"])).toMatchObject({ code: 0, stdout: "" });
  writeFileSync(join(project, "consumer.js"), transformSync(LIGHT_CONSUMER, { loader: "ts" }).code);
  // The server can notify nobody, so the call is denied.
  const asked = await node(["consumer.js"], { cwd: project, env: settingsFor(await serveAlone()) }).exited;
  expect(asked).toMatchObject({ code: 0, stdout: "true\nACCEPTED deny\n" });
});

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BIN = join(ROOT, "dist/bin.js");

/** Node's flags that spare a short-lived process the work that only pays off later. */
export const SHORT_LIFE_FLAGS = [
  "--min-semi-space-size=32",
  "--max-semi-space-size=32",
  "--initial-old-space-size=200",
  "--single-threaded-gc",
  "--liftoff-only",
  "--no-opt",
];

/** Set by bundle.ts under Vitest. The demo and chaos run dist/ itself. */
export const { TEST_BUNDLES } = process.env;

export const bundleOf = (command) => (["serve", "mcp"].includes(command) ? command : "rest");

/** The script and the variables that run a command, with some of `src/config/timings.ts` changed or none. */
export function programFor(command, timings = undefined) {
  const env = timings ? { SHORT_TIMINGS: JSON.stringify(timings) } : {};
  // The hook is built as a bundle, and that is the one to test.
  if (TEST_BUNDLES && command !== "hook") return { script: join(TEST_BUNDLES, bundleOf(command), "bin.cjs"), env };
  return { script: timings ? join(ROOT, "test/support/entry.mjs") : BIN, env };
}

export const temporaryDirectory = () => mkdtempSync(join(tmpdir(), "loopgate-"));

/** Starts a program with only the given variables, so that nothing of the developer's own set-up leaks in. */
export function launch(command, args, { env = {}, cwd = tmpdir(), input = undefined } = {}) {
  const child = spawn(command, args, { cwd, env: { PATH: process.env.PATH, ...env } });
  const seen = { stdout: "", stderr: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => (seen.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (seen.stderr += text));
  child.stdin.on("error", () => {}).end(input);
  const exited = once(child, "close").then(([code, signal]) => ({ code, signal, ...seen }));

  /** Resolves with the match once standard output has it, and rejects if the program ends first. */
  const printed = (pattern) =>
    new Promise((resolve, reject) => {
      const look = () => {
        const match = pattern.exec(seen.stdout);
        if (!match) return;
        child.stdout.off("data", look);
        resolve(match);
      };
      child.stdout.on("data", look);
      look();
      exited.then(({ code }) =>
        reject(new Error(`exited with ${code} before printing ${pattern}:\n${seen.stdout}${seen.stderr}`)),
      );
    });

  return { child, exited, printed, output: () => seen.stdout + seen.stderr };
}

/** Starts the built `loopgate` command. */
export function launchCli(args, options = {}) {
  const flags = TEST_BUNDLES && args[0] === "serve" ? SHORT_LIFE_FLAGS : [];
  return launch(process.execPath, [...flags, programFor(args[0]).script, ...args], options);
}

/** Runs the built `loopgate` command to its end. */
export const runCli = (args, options = {}) => launchCli(args, options).exited;

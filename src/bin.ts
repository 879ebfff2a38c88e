#!/usr/bin/env node
import { createRequire } from "node:module";

/** The hook, which scripts/bundle-hook.mjs packs into one file so that it starts sooner. */
function bundledHook(): typeof import("./cli/agents/hook.js") {
  try {
    return createRequire(import.meta.url)("./hook.cjs");
  } catch (error) {
    console.error(`The Loopgate hook cannot start, so the call is denied. Build or install it again. ${error}`);
    // After a crash's exit code 1, a host may run the call.
    process.exit(2);
  }
}

const { main } = process.argv[2] === "hook" ? bundledHook() : await import("./cli/main.js");
await main();

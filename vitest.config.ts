import { defineConfig } from "vitest/config";
import { SHORT_LIFE_FLAGS } from "./test/support/process.ts";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["test/browser/**", "test/frameworks/**", "test/hosts/**", "test/package/**"],
    globalSetup: ["test/support/bundle.ts"],
    // No test mocks a module, so a worker may keep what it has loaded from one file to the next.
    isolate: false,
    // Most tests start real servers and spend their time waiting. The limits only catch hangs.
    maxWorkers: 6,
    // A worker lives long enough for optimised code to pay off.
    execArgv: SHORT_LIFE_FLAGS.filter((flag) => flag !== "--no-opt"),
    testTimeout: 90_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 30_000, interval: 25 } },
  },
});

import { defineConfig } from "vitest/config";
import base from "./vitest.config.ts";

/** The folders whose tests run the built program. */
const BUILT = [
  "action",
  "behaviour",
  "cli",
  "client",
  "cluster",
  "hook",
  "http",
  "mcp",
  "python",
  "releases",
  "server",
];

export default defineConfig({
  test: {
    ...base.test,
    exclude: [...base.test.exclude, ...BUILT.map((folder) => `test/${folder}/**`), "**/*.slow.test.ts"],
    globalSetup: [],
    maxWorkers: 2,
  },
});

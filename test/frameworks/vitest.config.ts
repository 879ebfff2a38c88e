import { defineConfig } from "vitest/config";
import base from "../../vitest.config.ts";
import { ROOT } from "../support/process.ts";

export default defineConfig({
  root: ROOT,
  test: { ...base.test, include: ["test/frameworks/*.test.ts"], exclude: [], maxWorkers: 2 },
});

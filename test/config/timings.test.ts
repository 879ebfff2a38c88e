import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { serverConfig } from "../../src/config/server.ts";
import { ROOT } from "../support/process.ts";

const { timings } = serverConfig({});
const seconds = (ms) => `${ms / 1000} s`;

test.each([
  ["api.md", `received within ${seconds(timings.slowestRequest)}`],
  ["guarantees.md", `Loopgate's ${seconds(timings.slackCall)} timeout`],
  ["guarantees.md", `looks again ${seconds(2 * timings.slackCall)} later`],
  ["running.md", `their ${seconds(timings.lease)} lease`],
  ["coding-agents.md", `has not ended after ${seconds(timings.hookInput)}`],
  // The hook looks at the clock each second, and then spends up to 3 s canceling its loop.
  ["coding-agents.md", `answers within about ${seconds(timings.hookMargin + 1000 + 3000)}`],
])("the default timings are those of %s: %s", (page, promise) => {
  expect(readFileSync(join(ROOT, "docs", page), "utf8").replace(/\s+/g, " ")).toContain(promise);
});

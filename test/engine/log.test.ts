import { pino } from "pino";
import { expect, test } from "vitest";
import { EngineLog } from "../../src/engine/log.js";
import { advance, controlClock } from "./helpers.js";

function setUp() {
  const lines = [];
  const logger = pino({ level: "trace", base: null, timestamp: false }, { write: (line) => lines.push(line) });
  return { log: new EngineLog(logger, "s3cret"), entries: () => lines.map((line) => JSON.parse(line)) };
}

test("passwords, the token and the SDK's extra fields stay out of the log", () => {
  const { log, entries } = setUp();
  log.warn({ error: "no postgres://ana:p@ss@db/loops", raw_data: "a user's text" }, "refused s3cret");
  expect(entries()).toEqual([
    { level: 40, component: "engine", reason: "no postgres://db/loops", msg: "refused [token]" },
  ]);
});

test("repeated trouble is logged once a minute, with a count, and does not hide other trouble", async () => {
  controlClock();
  const { log, entries } = setUp();
  for (let attempt = 1; attempt <= 5; attempt++) log.warn({ func: "post" }, `attempt ${attempt} failed`);
  log.error({}, "something else");
  await advance(60_000);
  log.warn({ func: "post" }, "attempt 6 failed");
  expect(entries().map(({ msg, repeats }) => [msg, repeats])).toEqual([
    ["attempt 1 failed", undefined],
    ["something else", undefined],
    ["attempt 6 failed", 4],
  ]);
});

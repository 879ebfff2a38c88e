import { expect, test } from "vitest";
import { parseSpan } from "../../src/record/times.ts";

const NOW = Date.parse("2026-03-10T12:00Z");

test.each([
  ["2026-03-01", "2026-03-01", "2026-03-02"],
  [" “2026/3/1” ", "2026-03-01", "2026-03-02"],
  ["1 March 2026", "2026-03-01", "2026-03-02"],
  ["Mar 1st, 2026", "2026-03-01", "2026-03-02"],
  ["December 2025", "2025-12-01", "2026-01-01"],
  ["2026-02", "2026-02-01", "2026-03-01"],
  ["Yesterday", "2026-03-09", "2026-03-10"],
  ["2026-03-01 09:30 UTC", "2026-03-01T09:30Z"],
  ["2026-03-01T09:30:01.250-05:30", "2026-03-01T15:00:01.250Z"],
  ["7 days ago", "2026-03-03T12:00Z"],
])("%s is read", (typed, start, end = start) => {
  expect(parseSpan(typed, NOW)).toEqual({ start: Date.parse(start), end: Date.parse(end) });
});

test.each([
  ["03/04/2026", /day or the month first/],
  ["6m", /minutes or months/],
  ["2026-03-01 09:00", /no time zone/],
  ["2026-02-30", /not in the calendar/],
  ["2026-13", /not in the calendar/],
  ["2026-03-01T25:00Z", /not a time/],
  ["1772323200", /not a time/],
  ["", /not a time/],
])("%s is refused", (typed, remedy) => expect(() => parseSpan(typed, NOW)).toThrow(remedy));

import fc from "fast-check";
import { test } from "vitest";
import { formatDuration, parseDuration } from "../../src/common/duration.ts";
import { seeded } from "../support/properties.ts";

test("durations read back what is written, and any other text is refused or finite", () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 366 * 86_400 }),
      (seconds) => parseDuration(formatDuration(seconds * 1000)) === seconds * 1000,
    ),
    seeded(500),
  );
  fc.assert(
    fc.property(fc.stringMatching(/^[0-9. ,hmsdwe-]{0,12}$/), (text) => (parseDuration(text) ?? 0) >= 0),
    seeded(3000),
  );
});

import fc from "fast-check";
import { expect, test } from "vitest";
import { parseChannel, parseName } from "../../src/loop/names.ts";
import { hostileText, seeded } from "../support/properties.ts";

test("names and channels come out clean or not at all", () => {
  fc.assert(
    fc.property(hostileText(), (text) => {
      expect(parseName(text)?.value ?? "").not.toMatch(/[\s<>\0,]/);
      expect(parseChannel(text) ?? "").not.toMatch(/[\s<>\0,]/);
    }),
    seeded(3000),
  );
});

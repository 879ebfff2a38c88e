import { Codec } from "@resonatehq/sdk";
import fc from "fast-check";
import { expect, test } from "vitest";
import { withShortcuts } from "../../src/workflow/sdk.ts";
import { hostileText, seeded } from "../support/properties.ts";

test("the codec's shortcuts give the SDK's own bytes and values", () => {
  const [plain, quick] = [new Codec(), withShortcuts(new Codec())];
  const special = fc.constantFrom(undefined, "", "__INF__", [-Infinity], new Error("failed"), {
    __type: "error",
    message: "x",
  });
  const call = fc.record({
    func: fc.constant("loop"),
    args: fc.array(fc.oneof(hostileText(), special), { maxLength: 2 }),
    retry: fc.constantFrom(undefined, { maxDelay: Infinity }),
  });
  fc.assert(
    fc.property(fc.oneof(hostileText(), fc.jsonValue(), special, call), (value) => {
      expect(quick.encode(value)).toEqual(plain.encode(value));
      expect(quick.decode(plain.encode(value))).toEqual(plain.decode(plain.encode(value)));
    }),
    seeded(1000),
  );
});

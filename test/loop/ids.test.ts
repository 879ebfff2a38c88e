import fc from "fast-check";
import { expect, test } from "vitest";
import { isGenuine, newLoopId, newSecret, promiseIdFor, readPromiseId } from "../../src/loop/ids.ts";
import { seeded } from "../support/properties.ts";

test("a promise id reads back as its owner's, and no other text is genuine", () => {
  const loop = { id: newLoopId(Date.now()), secret: newSecret() };
  fc.assert(
    fc.property(fc.nat(399), fc.nat(67), fc.string({ unit: "binary", maxLength: 2 }), (position, at, noise) => {
      const approver = { id: `#${position}` };
      const id = promiseIdFor(loop, approver);
      expect(readPromiseId(id)).toEqual({ loopId: loop.id, approverId: approver.id });
      const changed = id.slice(0, at) + noise + id.slice(at + 1);
      const claim = readPromiseId(changed);
      expect(claim !== undefined && isGenuine(changed, loop, { id: claim.approverId })).toBe(changed === id);
    }),
    seeded(2000),
  );
});

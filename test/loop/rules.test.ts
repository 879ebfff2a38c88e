import fc from "fast-check";
import { expect, test } from "vitest";
import { isDecided, outcomeOf, seatsToWatch } from "../../src/loop/rules.ts";
import { seeded } from "../support/properties.ts";

const stateOf = (kind, seat) => (kind === "open" ? kind : { voter: `#${seat}`, accept: kind === "yes" });

const scenario = fc
  .record({
    kinds: fc.array(fc.constantFrom("open", "open", "open", "yes", "no"), { minLength: 1, maxLength: 6 }),
    required: fc.nat(),
    veto: fc.boolean(),
    endsEarly: fc.boolean(),
  })
  .map(({ kinds, required, veto, endsEarly }) => ({
    terms: {
      participants: kinds.map(() => ({})),
      barredSeat: null,
      rule: { required: endsEarly ? (required % kinds.length) + 1 : kinds.length, veto, endsEarly },
    },
    kinds,
  }));

/** Every way in which the given seats could be answered or left open. */
const futures = (seats, free) =>
  free.reduce(
    (all, seat) => all.flatMap((one) => ["open", "yes", "no"].map((kind) => one.with(seat, stateOf(kind, seat)))),
    [seats],
  );
const openSeats = (seats) => seats.flatMap((state, seat) => (state === "open" ? [seat] : []));

function unwatchedFutures(terms, seats) {
  fc.pre(!isDecided(terms, seats));
  const watched = seatsToWatch(terms, seats);
  expect(watched).toContain(seats.lastIndexOf("open"));
  return futures(
    seats,
    openSeats(seats).filter((seat) => seat < watched[0]),
  );
}

test("in version 1, no answers before the first watched seat can end a loop", () => {
  fc.assert(
    fc.property(scenario, ({ terms, kinds }) => {
      expect(unwatchedFutures(terms, kinds.map(stateOf)).some((future) => isDecided(terms, future))).toBe(false);
    }),
    seeded(500),
  );
});

test("in version 2, no answers before the first watched seat can accept a loop", () => {
  fc.assert(
    fc.property(scenario, ({ terms, kinds }) => {
      const inOrder = kinds.toSorted((a, b) => Number(a === "open") - Number(b === "open"));
      const all = unwatchedFutures({ ...terms, version: 2 }, inOrder.map(stateOf));
      expect(all.map((future) => outcomeOf(terms, future))).not.toContain("accepted");
    }),
    seeded(500),
  );
});

test("a decided loop stays decided, and one that was not accepted never becomes so", () => {
  fc.assert(
    fc.property(scenario, ({ terms, kinds }) => {
      const seats = kinds.map(stateOf);
      fc.pre(isDecided(terms, seats));
      for (const future of futures(seats, openSeats(seats))) {
        expect(isDecided(terms, future)).toBe(true);
        if (outcomeOf(terms, seats) !== "accepted") expect(outcomeOf(terms, future)).not.toBe("accepted");
      }
    }),
    seeded(500),
  );
});

test("one voter in two seats counts once", () => {
  const twice = { voter: "U1", accept: true };
  expect(outcomeOf({ rule: { required: 2, veto: true, endsEarly: true } }, [twice, twice])).toBe("timed_out");
});

import fc from "fast-check";
import { expect, test } from "vitest";
import { isDecided, outcomeOf, seatsToWatch } from "../../src/loop/rules.ts";
import { seeded } from "../support/properties.ts";

const stateOf = (kind, seat) =>
  kind === "yes" || kind === "no" ? { voter: `#${seat}`, accept: kind === "yes" } : kind;

const scenario = fc
  .record({
    kinds: fc.array(fc.constantFrom("open", "open", "open", "yes", "no", "closed"), { minLength: 1, maxLength: 6 }),
    required: fc.nat(),
    veto: fc.boolean(),
    endsEarly: fc.boolean(),
  })
  .map(({ kinds, required, veto, endsEarly }) => ({
    rule: { required: endsEarly ? (required % kinds.length) + 1 : kinds.length, veto, endsEarly },
    seats: kinds.map(stateOf),
  }));

/** Every way in which the given seats could be answered or left open. */
const futures = (seats, free) =>
  free.reduce(
    (all, seat) => all.flatMap((one) => ["open", "yes", "no"].map((kind) => one.with(seat, stateOf(kind, seat)))),
    [seats],
  );
const openSeats = (seats) => seats.flatMap((state, seat) => (state === "open" ? [seat] : []));

test("no answers on the unwatched seats can end a loop, so the workflow never sleeps through its end", () => {
  fc.assert(
    fc.property(scenario, ({ rule, seats }) => {
      fc.pre(!isDecided(rule, seats));
      const watched = seatsToWatch(rule, seats);
      expect(watched).toContain(seats.lastIndexOf("open"));
      const unwatched = openSeats(seats).filter((seat) => !watched.includes(seat));
      expect(futures(seats, unwatched).some((future) => isDecided(rule, future))).toBe(false);
    }),
    seeded(1000),
  );
});

test("a decided loop stays decided, and one that was not accepted never becomes so", () => {
  fc.assert(
    fc.property(scenario, ({ rule, seats }) => {
      fc.pre(isDecided(rule, seats));
      for (const future of futures(seats, openSeats(seats))) {
        expect(isDecided(rule, future)).toBe(true);
        if (outcomeOf(rule, seats) !== "accepted") expect(outcomeOf(rule, future)).not.toBe("accepted");
      }
    }),
    seeded(1000),
  );
});

test("one voter in two seats counts once", () => {
  const twice = { voter: "U1", accept: true };
  expect(outcomeOf({ required: 2, veto: true, endsEarly: true }, [twice, twice])).toBe("timed_out");
});

import fc from "fast-check";
import { expect, test } from "vitest";
import { standing } from "../../src/loop/standing.ts";
import { entriesFrom, seatFor, termsFrom } from "../../src/workflow/released/convert.ts";
import { isDecided, outcomeOf, seatsToWatch } from "../../src/workflow/released/rules.ts";
import { seatNumbers } from "../../src/workflow/released/stored.ts";
import { canFill, changedNeeds, EVERYONE, loopOf, termsOf } from "../support/brute-force.ts";
import { personNumber, seeded, termsFor } from "../support/properties.ts";
import { asReleased } from "../support/released-terms.ts";

// The rules that loops of versions 1 and 2 finish under.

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

/** Compares the two readings of these seats, while the loop is open and once its open seats are closed. */
function expectSameReading(old, seats) {
  for (const some of [seats, seats.map((seat) => (seat === "open" ? "closed" : seat))]) {
    const terms = termsFrom(old);
    const { outcome } = standing(terms, entriesFrom(old, terms, some));
    expect(outcome).toBe(isDecided(old, some) ? outcomeOf(old, some) : undefined);
  }
}

test("any seats, read as a history, are decided when and as their own rules say", () => {
  fc.assert(
    fc.property(scenario, fc.constantFrom(undefined, 2), ({ terms, kinds }, version) => {
      expectSameReading({ ...terms, version }, kinds.map(stateOf));
    }),
    seeded(500),
  );
});

test("so are those that clicks and a cancel fill, with stages, backups and changed groups", () => {
  const withRequire = fc
    .tuple(changedNeeds, fc.boolean())
    .filter(([rules]) =>
      canFill(
        rules.map(({ from, count, stage }) => ({ from, count, stage })),
        EVERYONE,
      ),
    )
    .map(([rules, veto]) => ({ rules, terms: termsOf(rules, veto) }));
  const from = [0, 1, 2];
  const plain = fc
    .tuple(fc.subarray(EVERYONE), fc.constantFrom(undefined, 1, 2, 3), fc.boolean())
    .map(([now, count, veto]) => ({
      rules: [{ from, now }],
      terms: termsFor(
        { required_approvals: count, veto, escalation: { after: 1000, to: ["@backup"] } },
        { participants: from.map((who) => ({ ...personNumber(who), groups: ["S0"] })), backups: [personNumber(4)] },
      ),
    }));
  const act = fc.tuple(
    fc.constantFrom(...Array(12).fill("approve"), "reject", "reject", "reject", "cancel"),
    fc.nat(5),
  );
  fc.assert(
    fc.property(
      fc.oneof(plain, withRequire, withRequire),
      fc.array(act, { minLength: 8, maxLength: 16 }),
      ({ rules, terms }, acts) => {
        const old = asReleased(terms, 2);
        const loop = loopOf(termsFrom(old), rules);
        const seats = seatNumbers(old).map(() => "open");
        for (const [kind, who] of acts) {
          if (loop.act(kind, who) !== "ok") continue;
          expect(isDecided(old, seats)).toBe(false);
          seats[seats.indexOf("open")] = seatFor(loop.terms, loop.entries.at(-1));
          loop.entries = entriesFrom(old, loop.terms, seats);
          expectSameReading(old, seats);
        }
      },
    ),
    seeded(600),
  );
});

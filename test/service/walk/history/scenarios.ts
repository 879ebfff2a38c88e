import { everyone, no, quorum, race, type Scenario, several, yes } from "../scenarios.js";
import type { Act } from "./acts.js";

interface More {
  /** Done one after another, before the race begins. */
  before?: Act[];
  /** Tasks may run at any moment, which makes for many more states. Otherwise they wait for the writers. */
  eager?: boolean;
  /** Every entry has messages. That is so anyway with stages. */
  notifies?: boolean;
  /** The servers take the deadline to have passed, whatever the engine says. */
  clocksAhead?: boolean;
}

export type HistoryScenario = Omit<Scenario, "clicks" | "version"> & More & { clicks: Act[] };

const back = (who: string): Act => ({ type: "withdrew", who });
const pass = (who: string, to: string): Act => ({ type: "passed_on", who, to });
const again = (redelivers: number, act: Act, isCold = false): Act => ({ ...act, redelivers, isCold });

const staged = [
  { from: "AB", count: 2 },
  { from: "C", stage: 2 },
];
const leaver = { asked: "AB", group: "BNM" };
const eager = true;

/** A has approved, and has second thoughts. */
function secondThoughts(what: string, act: Act) {
  const before = [yes("A")];
  const two = [quorum(2)];
  return [
    race(`${what} and the deciding answer`, "ABC", [quorum(2), quorum(2, false)], [act, yes("B")], { before, eager }),
    race(`${what} and the last answer`, "AB", [everyone(2)], [act, yes("B")], { before }),
    race(`${what} and a cancel`, "AB", two, [act], { before, eager, cancel: true }),
    race(`${what} and the deadline`, "AB", two, [act], { before, eager, late: true, notifies: true }),
    race(`${what}, the deciding answer and the deadline`, "AB", two, [act, yes("B")], { before, late: true }),
    race(`${what}, delivered twice`, "ABC", [quorum(2, false)], [act, again(1, act), yes("B")], { before }),
    several(`${what} and a stage being met`, staged, [act, yes("B")], { before, eager }, [true, false]),
    several(`${what} in a met stage`, staged, [act, yes("C")], { before: [...before, yes("B")] }),
    several(`${what}, a stage being met and the next`, staged, [act, yes("B"), yes("C")], { before }),
  ].flat();
}

export const scenarios: HistoryScenario[] = [
  secondThoughts("taking back", back("A")),
  secondThoughts("Reject after Approve", no("A")),
  race("taking back and approving again", "AB", [quorum(2)], [back("A"), yes("A"), yes("B")], { before: [yes("A")] }),
  race("a rejection taken back", "ABC", [quorum(2, false)], [back("A"), no("B")], { before: [no("A")] }),
  race("a backup takes back", "AB", [quorum(2)], [back("X"), yes("A"), yes("B")], { before: [yes("X")], backups: "X" }),
  race("an open review", "", [quorum(2)], [back("A"), yes("B"), yes("C")], { before: [yes("A")] }),
  ...[false, true].flatMap((isCold) => {
    const server = isCold ? "a new server" : "the same server";
    return [
      race(`an old approval reaches ${server}`, "AB", [quorum(2)], [back("A"), again(0, yes("A"), isCold), yes("B")], {
        before: [yes("A")],
      }),
      race(`an old Take back reaches ${server}`, "AB", [quorum(2)], [again(1, back("A"), isCold), yes("B")], {
        before: [yes("A"), back("A"), yes("A")],
      }),
    ];
  }),
  race("passing on and approving", "AB", [quorum(2)], [pass("A", "D"), yes("A"), yes("D")], { notifies: true }),
  race("two places for one colleague", "AB", [quorum(2)], [pass("A", "D"), pass("B", "D"), yes("D")]),
  race("one place for two colleagues", "AB", [quorum(2)], [pass("A", "D"), pass("A", "E"), yes("D"), yes("E")]),
  race("passing to someone who passes too", "AB", [quorum(2)], [pass("A", "D"), pass("B", "A"), yes("A"), yes("D")]),
  race("passing to an approver or the requester", "ABC", [quorum(2)], [pass("B", "C"), pass("B", "A"), yes("C")], {
    requester: "A",
  }),
  race("the giver's veto", "AB", [quorum(2)], [no("A"), yes("D"), yes("B")], { before: [pass("A", "D")] }),
  race("passing on and a backup", "AB", [quorum(2)], [pass("A", "D"), yes("X"), yes("D")], { backups: "X" }),
  race("passing on, a cancel and the deadline", "AB", [quorum(2)], [pass("A", "D")], { cancel: true, late: true }),
  race("a colleague who has answered", "AB", [quorum(2)], [back("D"), pass("D", "E"), yes("E")], {
    before: [pass("A", "D"), yes("D")],
  }),
  race("an old pass after the place came back", "AB", [quorum(2)], [again(0, pass("A", "D")), yes("A"), yes("D")], {
    before: [pass("A", "D"), pass("D", "A")],
  }),
  several("one colleague for two groups", [{ from: "A" }, { from: "B" }], [pass("A", "D"), pass("B", "D"), yes("D")]),
  several("a veto from a later stage", staged, [no("C"), yes("B")], { before: [yes("A")], eager }, [true, false]),
  several("someone in two groups", [{ from: "AB" }, { from: "A" }], [yes("A"), yes("A"), yes("B")]),
  race("two newcomers for one place", "AB", [quorum(2)], [yes("N"), yes("M")], { ...leaver, notifies: true }),
  race("two newcomers and the deciding answer", "AB", [quorum(2)], [yes("N"), yes("M")], {
    ...leaver,
    before: [yes("B")],
  }),
  race("a newcomer takes back", "AB", [quorum(2)], [back("N"), yes("M"), yes("B")], { ...leaver, before: [yes("N")] }),
  several("one group's newcomers", [{ from: "A", group: "NM" }, { from: "B" }], [yes("N"), yes("M")]),
  race("a stand-in and a veto", "AB", [quorum(2)], [yes("X"), no("A"), yes("B")], { backups: "X" }),
  race("the requester and a stranger", "ABC", [quorum(2)], [yes("A"), yes("S"), yes("B")], { requester: "A" }),
  race("edits", "AB", [quorum(1)], [yes("A"), yes("B", { edited_description: "pay 900" })], { eager }),
  race("an answer and a cancel before the clock", "A", [quorum(1)], [yes("A")], { cancel: true, early: "together" }),
  race("a crash before the clock", "A", [quorum(1)], [yes("A")], { early: "together", late: true, eager }),
  race("a cancel and the deadline", "AB", [quorum(2)], [yes("A")], { cancel: true, late: true }),
  race("clocks that run ahead", "AB", [quorum(2)], [yes("A"), yes("B")], { clocksAhead: true, late: true }),
].flat();

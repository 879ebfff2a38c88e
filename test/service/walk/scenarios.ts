import type { Rule } from "../../../src/loop/loop.js";

/** One click. People are single letters. */
export interface Click {
  who: string;
  accept: boolean;
  comment?: string;
  choice?: string;
  edited_description?: string;
  /** The group's members as this click's server knows them, if that differs from the scenario's. */
  group?: string;
}

export interface Scenario {
  name: string;
  /** Empty for an open review. */
  participants: string;
  rule: Rule;
  clicks: Click[];
  /** Already called on. */
  backups?: string;
  /** Who was asked through the group, and who is in it now. */
  asked?: string;
  group?: string;
  requester?: string;
  cancel?: boolean;
  /** The clicks may come before the workflow has made the seats. */
  early?: boolean;
}

const yes = (who: string, more?: Partial<Click>): Click => ({ who, accept: true, ...more });
const no = (who: string, more?: Partial<Click>): Click => ({ who, accept: false, comment: `${who} says no`, ...more });

const quorum = (required: number, veto = true): Rule => ({ required, veto, endsEarly: true });
const everyone = (required: number, veto = false): Rule => ({ required, veto, endsEarly: false });

function rulesFor(people: number): Rule[] {
  const counts = Array.from({ length: people }, (_, index) => index + 1);
  return [true, false].flatMap((veto) => [everyone(people, veto), ...counts.map((count) => quorum(count, veto))]);
}

type Race = Omit<Scenario, "name" | "participants" | "rule" | "clicks">;

const race = (name: string, participants: string, rules: Rule[], clicks: Click[], more: Race = {}): Scenario[] =>
  rules.map((rule) => ({
    name: `${name}: ${rule.required} of ${participants || "anyone"}${rule.veto ? ", veto" : ""}${rule.endsEarly ? "" : ", all are heard"}`,
    participants,
    rule,
    clicks,
    ...more,
  }));

const underEveryRule = (name: string, participants: string, clicks: Click[], more?: Race) =>
  race(name, participants, rulesFor(participants.length), clicks, more);

const backup = { backups: "X" };
const cancel = { cancel: true };

export const scenarios = [
  underEveryRule("a change of mind and a cancel", "A", [yes("A"), no("A")], cancel),
  underEveryRule("approvals and a cancel", "AB", [yes("A"), yes("B")], cancel),
  underEveryRule("a rejection, a backup and a cancel", "AB", [no("A"), yes("X")], { ...backup, ...cancel }),
  underEveryRule("all approve", "ABC", [yes("A"), yes("B"), yes("C")]),
  underEveryRule("one rejects", "ABC", [yes("A"), no("B"), yes("C")]),
  underEveryRule("a rejection after a stand-in", "ABC", [yes("X"), no("A"), yes("B")], backup),
  underEveryRule("a backup repeats", "AB", [yes("X"), yes("X"), yes("A")], backup),
  underEveryRule("a backup changes their mind", "AB", [yes("X"), no("X"), yes("B")], backup),
  race("a cancel among three", "ABC", [quorum(2), everyone(3)], [yes("A"), yes("C")], cancel),
  race("two vetoes after a stand-in", "ABC", [quorum(2)], [yes("X"), no("A"), no("C")], backup),
  race("a repeated veto", "ABC", [quorum(2)], [yes("X"), no("A"), no("A")], backup),
  race("two backups", "AB", [quorum(2)], [yes("X"), yes("Y"), no("A")], { backups: "XY" }),
  race("the requester and a stranger", "ABC", [quorum(2)], [yes("A"), yes("S"), yes("X"), no("B")], {
    ...backup,
    requester: "A",
  }),
  race("seats not yet made", "AB", [quorum(2)], [yes("X"), no("A")], { ...backup, early: true }),
  race("a cancel before the seats", "A", [quorum(1)], [yes("A")], { ...cancel, early: true }),
  race("an open review", "", [quorum(1), quorum(2), quorum(3)], [yes("A"), yes("A"), yes("B"), no("C")]),
  race("an open review and a cancel", "", [quorum(2)], [yes("A"), yes("B")], cancel),
  race(
    "edits",
    "AB",
    [quorum(1), quorum(1, false)],
    [yes("A"), yes("B", { edited_description: "pay 900" }), yes("B", { edited_description: "pay 90" })],
  ),
  race(
    "choices and comments",
    "AB",
    [quorum(1)],
    [
      yes("A", { choice: "red", comment: "first" }),
      yes("A", { choice: "red", comment: "second" }),
      yes("X", { choice: "blue" }),
      yes("X", { choice: "red" }),
    ],
    backup,
  ),
  underEveryRule("newcomers and one who left", "AB", [yes("A"), yes("N"), yes("M"), yes("B")], {
    asked: "AB",
    group: "BNM",
  }),
  race("a newcomer repeats", "AB", [quorum(2)], [yes("N"), yes("N")], { asked: "AB", group: "N" }),
  race(
    "a newcomer and a veto from one who came back",
    "AB",
    [quorum(2)],
    [yes("N"), yes("N"), no("A", { group: "ABN" })],
    { asked: "AB", group: "BN" },
  ),
  race("newcomers for one backup", "AB", [quorum(2)], [yes("N"), yes("M")], { ...backup, asked: "X", group: "NM" }),
  race("newcomers for two backups", "AB", [quorum(2)], [yes("N"), yes("M")], {
    backups: "XY",
    asked: "XY",
    group: "NM",
  }),
  race("a newcomer repeats while another takes the backup's vote", "AB", [quorum(2)], [yes("N"), yes("N"), yes("M")], {
    ...backup,
    asked: "BX",
    group: "NM",
  }),
  race("a newcomer and a backup who came back", "AB", [quorum(2)], [yes("N"), yes("X", { group: "XN" })], {
    ...backup,
    asked: "X",
    group: "N",
  }),
].flat();

/** Two clicks by one newcomer, at once, on either side of a change to the group. */
export const [splitNewcomer] = race("a split newcomer", "AB", [quorum(2)], [yes("N"), yes("N", { group: "N" })], {
  asked: "AB",
  group: "AN",
});

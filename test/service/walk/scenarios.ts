type Rule = { required: number; veto: boolean; endsEarly: boolean };

/** One click. People are single letters. */
export interface Click {
  who: string;
  accept: boolean;
  comment?: string;
  choice?: string;
  edited_description?: string;
  /** The group's members as this click's server knows them, if that differs from the scenario's. */
  group?: string;
  /** The places that were passed to its sender. */
  given?: { who: string; requirement: number }[];
}

export interface Need {
  from: string;
  count?: number;
  stage?: number;
  /** Already called on. */
  backups?: string;
  /** If `from` was a user group: who is in it now. */
  group?: string;
}

export interface Scenario {
  name: string;
  version: 1 | 2;
  require?: Need[];
  /** What version 1 had stored before the upgrade. Without a click, a cancel. */
  held?: { seat: number; click?: Click }[];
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
  /** The deadline may pass at any moment. Otherwise it passes once nothing else can happen. */
  late?: boolean;
  /** The clicks may come before the workflow has made the seats, which it then reads together or as it makes them. */
  early?: "together" | "seat by seat";
}

export const yes = (who: string, more?: Partial<Click>): Click => ({ who, accept: true, ...more });
export const no = (who: string, more?: Partial<Click>): Click => ({
  who,
  accept: false,
  comment: `${who} says no`,
  ...more,
});

export const quorum = (required: number, veto = true): Rule => ({ required, veto, endsEarly: true });
export const everyone = (required: number, veto = false): Rule => ({ required, veto, endsEarly: false });

function rulesFor(people: number): Rule[] {
  if (people === 1) return [quorum(1), everyone(1)];
  return [quorum(people - 1, people > 2), everyone(people)];
}

type Race = Omit<Scenario, "name" | "version" | "participants" | "rule" | "clicks">;

export const race = <Act, More>(name: string, participants: string, rules: Rule[], clicks: Act[], more?: Race & More) =>
  rules.map((rule) => ({
    name: `${name}: ${rule.required} of ${participants || "anyone"}${rule.veto ? ", veto" : ""}${rule.endsEarly ? "" : ", all are heard"}`,
    version: 2 as const,
    participants,
    rule,
    clicks,
    ...more,
  }));

const underEachRule = (name: string, participants: string, clicks: Click[], more?: Race) =>
  race(name, participants, rulesFor(participants.length), clicks, more);

const backup = { backups: "X" };
const cancel = { cancel: true };

const plain = [
  underEachRule("a change of mind and a cancel", "A", [yes("A"), no("A")], { ...cancel, late: true }),
  underEachRule("answers and the deadline", "AB", [yes("A"), no("B")], { late: true }),
  race("a cancel and the deadline", "AB", [quorum(2)], [yes("A")], { ...cancel, late: true }),
  underEachRule("approvals and a cancel", "AB", [yes("A"), yes("B")], cancel),
  underEachRule("a rejection, a backup and a cancel", "AB", [no("A"), yes("X")], { ...backup, ...cancel }),
  underEachRule("all approve", "ABC", [yes("A"), yes("B"), yes("C")]),
  race("one rejects", "ABC", [quorum(2), quorum(2, false), quorum(3, false)], [yes("A"), no("B"), yes("C")]),
  underEachRule("a rejection after a stand-in", "ABC", [yes("X"), no("A"), yes("B")], backup),
  underEachRule("a backup repeats", "AB", [yes("X"), yes("X"), yes("A")], backup),
  underEachRule("a backup changes their mind", "AB", [yes("X"), no("X"), yes("B")], backup),
  race("a cancel among three", "ABC", [quorum(2)], [yes("A"), yes("C")], cancel),
  race("two vetoes after a stand-in", "ABC", [quorum(2)], [yes("X"), no("A"), no("C")], backup),
  race("a repeated veto", "ABC", [quorum(2)], [yes("X"), no("A"), no("A")], backup),
  race("two backups", "AB", [quorum(2)], [yes("X"), yes("Y"), no("A")], { backups: "XY" }),
  race("the requester and a stranger", "ABC", [quorum(2)], [yes("A"), yes("S"), yes("X"), no("B")], {
    ...backup,
    requester: "A",
  }),
  ...(["together", "seat by seat"] as const).flatMap((early) => [
    race(`seats not yet made, read ${early}`, "AB", [quorum(2)], [no("A")], { early }),
    race(`a cancel before the seats, read ${early}`, "AB", [quorum(2)], [], { ...cancel, early, late: true }),
    race(`an answer and a cancel before the seat, read ${early}`, "A", [quorum(1)], [yes("A")], { ...cancel, early }),
  ]),
  race("a newcomer's two clicks see different groups", "AB", [quorum(2)], [yes("N"), yes("N", { group: "N" })], {
    asked: "AB",
    group: "AN",
  }),
  race("an open review", "", [quorum(1), quorum(2)], [yes("A"), yes("A"), no("C")]),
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
  underEachRule("newcomers and one who left", "AB", [yes("A"), yes("N"), yes("M"), yes("B")], {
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

const held = (seat: number, click?: Click) => ({ held: [{ seat, click }] });

const upgraded = [
  underEachRule("an earlier approval in the last seat", "ABC", [yes("A"), no("B")], held(2, yes("C"))),
  underEachRule("an earlier approval and a cancel", "ABC", [yes("C")], {
    ...held(1, yes("B")),
    ...cancel,
  }),
  race("an earlier rejection", "ABC", [quorum(2, false), everyone(3)], [yes("C"), no("A")], held(1, no("B"))),
  race("an earlier stand-in", "ABC", [quorum(2), quorum(3)], [yes("X"), no("B")], {
    ...held(1, yes("X")),
    ...backup,
  }),
  race("an earlier cancel", "AB", [quorum(1), everyone(2)], [yes("A"), yes("B")], { ...held(1), ...cancel }),
].flat();

export function several<Act, More>(name: string, require: Need[], clicks: Act[], more?: Race & More, vetoes = [true]) {
  const places = require.reduce((sum, { count = 1 }) => sum + count, 0);
  const participants = [...new Set(require.map(({ from }) => from).join(""))].join("");
  const rules = vetoes.map((veto) => quorum(places, veto));
  return race(name, participants, rules, clicks, { require, ...more });
}

const either = [true, false];
const overlap = [{ from: "AB" }, { from: "A" }];
const staged = [{ from: "AB" }, { from: "C", stage: 2 }];

const groups = [
  several("two groups", [{ from: "AB" }, { from: "C" }], [yes("A"), no("B"), yes("C")], {}, either),
  several("the only one in a group rejects", [{ from: "AB" }, { from: "C" }], [no("C"), yes("A")], {}, [false]),
  several("someone in two groups, and a cancel", overlap, [yes("A"), yes("B")], cancel),
  several("someone in two groups repeats", overlap, [yes("A"), yes("A"), no("B")], {}, either),
  several("stages", staged, [yes("A"), no("B"), yes("C")], {}, either),
  several("a stage and a cancel", staged, [yes("A")], { ...cancel, late: true }),
  several("a stage met before the seats", [{ from: "A" }, { from: "B", stage: 2 }], [yes("A")], { early: "together" }),
  several(
    "three stages, with someone in two",
    [{ from: "AB" }, { from: "A", stage: 2 }, { from: "C", stage: 3 }],
    [yes("A"), yes("B"), yes("C")],
  ),
  several(
    "one group's backup",
    [{ from: "A", backups: "X" }, { from: "B" }],
    [yes("X"), no("A"), yes("B")],
    {},
    either,
  ),
  several("a later stage's backup", [{ from: "A" }, { from: "B", stage: 2, backups: "X" }], [yes("A"), yes("X")]),
  several("one group's newcomers", [{ from: "A", group: "NM" }, { from: "B" }], [yes("N"), yes("M"), yes("B")]),
  several(
    "a newcomer to two groups",
    [
      { from: "A", group: "N" },
      { from: "B", group: "NM" },
    ],
    [yes("N"), yes("M")],
  ),
  several(
    "a participant joins another group",
    [{ from: "AC" }, { from: "B", group: "AM" }],
    [yes("A"), yes("M"), yes("C")],
  ),
  several(
    "two could take one leaver's place",
    [{ from: "AC" }, { from: "BD", count: 2, group: "ACD" }],
    [yes("A"), yes("C")],
  ),
  several(
    "a newcomer makes up for a rejection before the seats",
    [{ from: "AB", group: "BN" }, { from: "A" }],
    [yes("N"), no("B")],
    { early: "seat by seat" },
    [false],
  ),
].flat();

const inVersion1 = (scenario: Scenario): Scenario => ({ ...scenario, version: 1, name: `version 1, ${scenario.name}` });

// Version 1 reads all of its seats at once, which has many more orders, so it runs the smaller races under one rule.
const smaller = plain.filter(
  ({ clicks, participants }, index) =>
    clicks !== plain[index - 1]?.clicks && participants.length < 3 && clicks.length < 4,
);

export const scenarios = [...plain, ...groups, ...[...smaller, ...upgraded].map(inVersion1)];

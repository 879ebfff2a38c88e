import { expect, test } from "vitest";
import { planLookups, planMessages } from "../../src/messages/plan.ts";
import { termsFor } from "../support/properties.ts";

// A, B, C and R have Slack accounts that are known. X is only an address so far.
const person = (name) => ({ email: `${name}@example.com`, slackId: name === "X" ? null : name });
const people = (names) => [...names].map(person);

const POSTED = { state: "sent", via: "slack", channel: "D1", ts: "1.1" };
const CHECKED = { ...POSTED, checked: 2 };
const FAILED = { state: "failed", via: "slack" };
const MAILED = { state: "sent", via: "email" };
const X_CARD = "card:X@example.com";
const X_MAIL = "email:X@example.com";
const REMINDER = { kind: "reminder", round: 2 };
const ANSWERED = { kind: "answered", approver: "#0" };

function situation({ to = "AB", backups = "", requester, channel, answered = "", ended, ...rest }) {
  const terms = termsFor(
    { channel, required_approvals: 1, veto: false, escalation: backups ? { after: "1m", to: ["U1"] } : undefined },
    { participants: people(to), backups: people(backups), requester: requester ? person(requester) : null },
  );
  const entries = [...answered].map((_, at) => ({ type: "answered", approver: `#${at}`, accept: false, places: [at] }));
  if (ended) entries.push({ type: "canceled" });
  return {
    loop: { terms, entries, ending: ended ? { outcome: "canceled" } : null },
    deliveries: {},
    now: Date.now(),
    occasion: { kind: ended ? "ended" : "opened" },
    has: { slack: true, email: true },
    ...rest,
  };
}

const describe = ({ via, to, threadTs, content, onlyTally }) =>
  `${onlyTally ? "tally" : content.kind} ${via === "email" ? "mailed " : ""}to ${to.split("@")[0]}${threadTs ? " in thread" : ""}`;

test.each([
  ["everyone gets a DM", {}, ["card to A", "card to B"]],
  ["a channel's card takes their place", { channel: "C1" }, ["card to C1"]],
  ["DMs follow a channel's refusal", { channel: "C1", deliveries: { channel: FAILED } }, ["card to A", "card to B"]],
  [
    "the requester hears of that refusal",
    { to: "A", requester: "R", channel: "C1", deliveries: { channel: FAILED } },
    ["card to A", "posting-trouble to R"],
  ],
  [
    "a DM and a warning that were sent stay current once the channel has its card",
    { requester: "R", channel: "C1", deliveries: { channel: POSTED, "card:B": POSTED, trouble: POSTED } },
    ["card to D1", "card to B", "posting-trouble to R"],
  ],
  [
    "the warning waits while the card is tried again",
    { requester: "R", channel: "C1", deliveries: { channel: { state: "pending" }, trouble: POSTED } },
    ["card to C1"],
  ],
  [
    "whoever the channel's card does not notify gets a DM",
    { channel: "C1", deliveries: { channel: { ...POSTED, notified: ["A"] } } },
    ["card to D1", "card to B"],
  ],
  [
    "when the channel is lost, only those still awaited get one, in a crowd too",
    { to: "ABCDEFGHIJK", answered: "ABCDEFGHIJ", channel: "C1", occasion: ANSWERED, deliveries: { channel: FAILED } },
    ["card to K"],
  ],
  [
    "a reminder waits for its card to be checked",
    { to: "A", occasion: REMINDER, deliveries: { "card:A": POSTED } },
    ["card to A"],
  ],
  [
    "someone who has never signed in gets mail too",
    { to: "X", deliveries: { [X_CARD]: { slackId: "U9", neverSignedIn: true } } },
    ["card to U9", "card mailed to X"],
  ],
  [
    "the requester hears when too few can be reached",
    { to: "X", requester: "R", deliveries: { [X_CARD]: FAILED }, has: { slack: true } },
    ["unreached to R"],
  ],
  [
    "but not while the others are enough",
    { to: "AX", requester: "R", deliveries: { [X_CARD]: FAILED }, has: { slack: true } },
    ["card to A"],
  ],
  ["the requester is not asked", { requester: "A" }, ["card to B"]],
  ["an address waits for its look-up, and holds up no other DM", { to: "AX" }, ["card to A"]],
  ["a channel's card waits for everyone it mentions", { to: "AX", channel: "C1" }, []],
  ["a DM waits for the requester, whom it mentions", { requester: "X" }, []],
  ["an address that was found gets a DM", { to: "X", deliveries: { [X_CARD]: { slackId: "U9" } } }, ["card to U9"]],
  [
    "an address that Slack does not know gets mail, even beside a channel's card",
    { to: "AX", channel: "C1", deliveries: { [X_CARD]: FAILED } },
    ["card to C1", "card mailed to X"],
  ],
  ["a refused DM falls back to mail", { deliveries: { "card:A": FAILED } }, ["card mailed to A", "card to B"]],
  ["or to nothing", { deliveries: { "card:A": FAILED }, has: { slack: true } }, ["card to B"]],
  ["without Slack everyone gets mail", { has: { email: true } }, ["card mailed to A", "card mailed to B"]],
  ["backups are not asked at first", { to: "A", backups: "C" }, ["card to A"]],
  [
    "backups get a DM at escalation, even beside a channel's card",
    { backups: "C", channel: "C1", occasion: { kind: "escalated" } },
    ["card to C1", "card to C"],
  ],
  ["an answer moves the others' tally", { answered: "A", occasion: ANSWERED }, ["card to A", "tally to B"]],
  ["but not in a crowd", { to: "ABCDEFGHIJK", answered: "A", occasion: ANSWERED }, ["card to A"]],
  [
    "only the silent are reminded",
    { answered: "A", occasion: REMINDER, deliveries: { "card:A": CHECKED, "card:B": CHECKED } },
    ["card to A", "card to B", "reminder to D1 in thread"],
  ],
  [
    "a channel is reminded once",
    { channel: "C1", occasion: REMINDER, deliveries: { channel: CHECKED } },
    ["card to D1", "reminder to D1 in thread"],
  ],
  [
    "a letter that was sent is followed by a reminder",
    { to: "X", occasion: REMINDER, deliveries: { [X_CARD]: FAILED, [X_MAIL]: MAILED } },
    ["reminder mailed to X"],
  ],
  [
    "the end closes the cards, spares backups who were never asked, and tells the requester",
    { to: "A", backups: "C", requester: "R", ended: true },
    ["card to A", "outcome to R"],
  ],
  [
    "a backup who was asked has their card closed",
    { to: "A", backups: "C", ended: true, deliveries: { "card:C": POSTED } },
    ["card to A", "card to C"],
  ],
  [
    "an outcome that Slack refuses is mailed, and no request is",
    { to: "X", requester: "R", ended: true, deliveries: { outcome: FAILED, [X_CARD]: FAILED } },
    ["outcome mailed to R"],
  ],
])("%s", (_, given, expected) => {
  expect(planMessages(situation(given)).map(describe)).toEqual(expected);
});

test("only people whose account is not yet known are looked up", () => {
  const keys = (given) => planLookups(situation(given)).map(({ key }) => key);
  expect(keys({ to: "AX" })).toEqual([X_CARD]);
  expect(keys({ requester: "X" })).toEqual(["outcome"]);
  expect(keys({ to: "AX", deliveries: { [X_CARD]: FAILED } })).toEqual([]);
  expect(keys({ backups: "X" })).toEqual([]);
  expect(keys({ to: "AX", has: { email: true } })).toEqual([]);
});

import fc from "fast-check";
import { expect, test } from "vitest";
import { parseName } from "../../src/loop/names.ts";
import { parseAsk } from "../../src/slack/command/ask.ts";
import { hostileText, seeded } from "../support/properties.ts";

const HOUR = 3_600_000;

test.each([
  [
    "Deploy 1.4 to production <@U1|ana> <!subteam^S1|@on call> 2h",
    { title: "Deploy 1.4 to production", description: "", people: ["U1", "S1"], timeout: 2 * HOUR },
  ],
  ["Extend trial by 30d for Acme", { title: "Extend trial by 30d for Acme", people: [] }],
  ["Extend trial by 30d <@U1>", { title: "Extend trial by 30d", people: ["U1"] }],
  ["Extend trial by 30d", { title: "Extend trial by 30d", people: [] }],
  ["Take off 2 days <@U1>", { title: "Take off 2 days", people: ["U1"] }],
  [
    "Raise the budget 5m",
    { title: "Raise the budget", description: "Raise the budget 5m", people: [], timeout: 300_000 },
  ],
  ["“Raise the budget 5m” <@U1>", { title: "Raise the budget 5m", people: ["U1"] }],
  ['„Ship it" 1H', { title: "Ship it", people: [], timeout: HOUR }],
  ['"Alpha" and "Beta" go live <@U1>', { title: '"Alpha" and "Beta" go live', people: ["U1"] }],
  ["<@U1>, <@W2|bo> Publish the post", { title: "Publish the post", people: ["U1", "W2"] }],
  [
    "Refund <@U1>,<@U2> and <@U3> 2 approvals within 2 days",
    { title: "Refund", people: ["U1", "U2", "U3"], approvals: 2, timeout: 48 * HOUR },
  ],
  ["Refund <@U1> <@U2> any 1h", { title: "Refund", people: ["U1", "U2"], approvals: 1, timeout: HOUR }],
  ["Refund <@U1> <@U2> 1 of 2", { title: "Refund", people: ["U1", "U2"], approvals: 1 }],
  [
    "Refund <@U1> <@U2> —approvals=1 --timeout 3h remind every 1h",
    { title: "Refund", people: ["U1", "U2"], approvals: 1, timeout: 3 * HOUR, remindEvery: HOUR },
  ],
  [
    "Publish the notes 2 approvals",
    { title: "Publish the notes", description: "Publish the notes 2 approvals", people: [], approvals: 2 },
  ],
  ["Delete all <@U1>", { title: "Delete all", people: ["U1"] }],
  [
    "Move S3 to UAT <mailto:Ana@example.com|Ana@example.com> @oncall",
    {
      title: "Move S3 to UAT",
      description: "Move S3 to UAT Ana@example.com @oncall",
      people: ["ana@example.com", "@oncall"],
    },
  ],
  [
    "Archive <#C1|old> &amp; <#C2|> &lt;@U9&gt; <https://a.example/x|docs> <!here>",
    { title: "Archive #old & #C2 <@U9> docs (https://a.example/x)", people: [] },
  ],
  [
    "\uFEFF Deploy\u00a0<@U1>\r\nStep one\r\n\r\nStep two",
    { title: "Deploy", description: "Step one\n\nStep two", people: ["U1"] },
  ],
  ["Deploy\nStep one\nApprover: <@U1> 1h", { title: "Deploy", description: "Step one", people: ["U1"], timeout: HOUR }],
  ["Laptop <@U1>\nApprovers: bo@example.com", { title: "Laptop", people: ["bo@example.com", "U1"] }],
  ["<@U1>", { title: "", people: ["U1"] }],
  ["Deploy\nApprovers: <@U1>\n<@U2>", { title: "Deploy", people: ["U1", "U2"] }],
  ["Deploy\nApprovers: <@U1> <@U2> any", { title: "Deploy", people: ["U1", "U2"], approvals: 1 }],
  ["Approve 3 laptops", { title: "Approve 3 laptops", people: [] }],
  ["Reset the approvals page <@U1>", { title: "Reset the approvals page", people: ["U1"] }],
  ["Budget: 5m", { title: "Budget: 5m", people: [] }],
  ["Extend trial by: 30d", { title: "Extend trial by: 30d", people: [] }],
  [
    "Give access <@U1> <@U2> any\nThis is for <@U3|cy>",
    { title: "Give access", description: "This is for @cy", people: ["U3", "U1", "U2"], doubt: "people" },
  ],
  [
    '"Send the invoice to <mailto:a@b.example|a@b.example>" <@U1>',
    { title: "Send the invoice to a@b.example", people: ["U1"] },
  ],
  ['"Give admin to <@U2|bo>" <@U1>', { title: "Give admin to @bo", people: ["U1"] }],
])("/loop %j", (text, expected) => {
  expect(parseAsk(text)).toEqual({ description: "", ...expected });
});

test.each([
  ...[
    "Give admin to @bo and @cy",
    "Give @bo admin",
    "Give admin to: @bo",
    "New admin: @bo",
    "Deploy 1.4: dee@example.com eve@example.com",
    "Deploy @ana\nApprovers: @bo\nThanks",
    "Give admin to\n@bo",
    "Grant access @ana @cy any\nFor the new hire:\n@bo",
    "Needs sign-off from @ana and @bo",
    "Deploy @ana or @bo",
    "Deploy (@ana)",
    "Deploy @ana by Friday",
    "Deploy cc @cy",
    "Deploy @ana @bo cc @cy any",
    "@bo needs prod access",
    "Grant access\nUser: @bo",
    "Refund, ask <mailto:a@b.example|a@b.example> first",
    "Add payroll approver: @bo",
    "*New admin:* @bo",
    "New admin -&gt; @bo",
    "Needs approval from <mailto:a@b.example|a@b.example> and @bo",
    "Deploy Approvers: Ana and Bo",
    "Deploy @ana\nSecond approver: @bo",
    "Deploy @ana\nAlso needs approval from @bo",
    "Deploy @ana\n@bo\nThanks",
    "Deploy, anyone but @bo",
    "Deploy /cc @cy",
    "Send the invoice to <mailto:a@b.example|a@b.example> @ana",
    "Grant role iam:admin: @bo",
    "Temporary prod access: 2h @bo",
    "Deploy\nApprovers: ?",
    "@bo AWS admin access @ana any",
  ].map((text) => [text, "people"]),
  ...[
    "Deploy needs two approvals",
    "Deploy with 2 approvals",
    "Deploy (2 approvals)",
    "Deploy needs 2",
    "Deploy 2 of 3",
    "Deploy 1.4: --approvals 2",
    "Change branch protection @ana @bo\nNew setting:\n1 approval",
    "Deploy <!channel> all",
    "Branch rule: require 1 approval @ana @bo",
    "Deploy\nRequired approvals: 2",
    "Deploy --required-approvals 2",
    "Deploy needs 2 manager approvals",
    "Deploy, everyone must approve",
    "Deploy: 2h any 2",
    "Deploy\nApprovers: @ana\n@bo\n2 approvals",
    "Deploy\nNeeds 2\u00a0people",
    "Deploy via <!here> any 2",
    "Deploy @ana + any @bo @cy",
    "Deploy @ana and 1 approval @bo @cy",
    "Deploy\nApprover: @ana\nReviewers: @bo @cy any",
    "Deploy @ana @bo 2 approvals\nApprovers: @cy any",
    "Deploy @ana @bo all\nReviewers: any",
    "Deploy @ana @bo\nApprovers: anyone",
  ].map((text) => [text, "approvals"]),
])("/loop %j is not guessed at: it leaves doubt about the %s", (text, doubt) => {
  expect(parseAsk(text.replace(/@(ana|bo|cy)/g, (_, name) => `<@U0${name.toUpperCase()}|${name}>`)).doubt).toBe(doubt);
});

test("the command parser never throws, and loses no word that is not an option", () => {
  fc.assert(
    fc.property(hostileText(), (text) => {
      expect(parseAsk(text).people.every((name) => parseName(name))).toBe(true);
    }),
    seeded(3000),
  );
  const word = fc.nat(999).map((number) => ` word${number}x `);
  fc.assert(
    fc.property(hostileText(word), (text) => {
      // Slack sends a typed bracket as an entity.
      const { title, description } = parseAsk(text.replace(/<(?![@!#hm])/g, "&lt;").replaceAll("<!--", "&lt;!--"));
      for (const [each] of text.matchAll(/word\d+x/g)) expect(`${title} ${description}`).toContain(each);
    }),
    seeded(3000),
  );
});

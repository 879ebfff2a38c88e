import fc from "fast-check";
import { expect, test } from "vitest";
import { parseAsk } from "../../src/slack/command/ask.ts";
import { plainText } from "../../src/slack/markup.ts";
import { hostileText, seeded } from "../support/properties.ts";

const HOUR = 3_600_000;
const read = (text) => parseAsk(text.replace(/@([abc])\b/g, (_, name) => `<@U${name.toUpperCase()}|${name}>`));

test.each([
  ...["Ship it :rocket:", "Q3 budget 2M", "Upgrade lodash@4.17.21", "Buy 3 monitors", "Deploy within 2h"]
    .concat("请审批服务器采购", "نشر الإصدار الجديد", '"Alpha" and "Beta" go live', "Refund jo@example.com")
    .map((title) => [`${title} @b`, title]),
  ["Deploy hotfix @b.", "Deploy hotfix"],
  ["Can we ship, @b?", "Can we ship?"],
  ["@b can you approve the renewal?", "can you approve the renewal?"],
  ["@b: Freigabe bitte", "Freigabe bitte"],
  ["请审批@b。", "请审批"],
  ["“本番デプロイ” @b", "本番デプロイ"],
  ["@b", ""],
  ...["请@b审批采购", "Can @b approve this?", "Deploy (@b)", "@b's leave", "Budget @b 2M", "Deploy @b 1,5h"]
    .concat("Deploy @b 2 laptops", "Deploy @b 0 approvals", "Ask @b about the company")
    .map((line) => [line, line]),
])("/loop %j asks one person, with the title %j and no options", (text, title) => {
  expect(read(text)).toEqual({ title, description: "", people: ["UB"] });
});

test.each([
  ["PTO request @b 3 days", "PTO request", { timeout: 72 * HOUR }],
  ["Deploy @b <!subteam^S1|@on call> 1h 30m.", "Deploy", { people: ["UB", "S1"], timeout: 1.5 * HOUR }],
  [
    "Deploy @a,@b and @c remind every 1H, 2 approvals within 2 days",
    "Deploy",
    { people: ["UA", "UB", "UC"], approvals: 2, timeout: 48 * HOUR, remindEvery: HOUR },
  ],
  ["Deploy @b @b ANY remind 4h 2d", "Deploy", { approvals: 1, remindEvery: 4 * HOUR, timeout: 48 * HOUR }],
  ["@b can we ship? 2h", "can we ship?", { timeout: 2 * HOUR }],
  ["请审批@b，2h", "请审批", { timeout: 2 * HOUR }],
  [`${"long ".repeat(40)}title @b`, expect.stringMatching(/^long .{1,144}…$/), {}],
])("/loop %j keeps the line as typed for the card", (text, title, more) => {
  expect(read(text)).toEqual({ title, description: `As typed: ${plainText(text)}`, people: ["UB"], ...more });
});

test.each([
  ["@b extend the trial by 30d", { title: "extend the trial by 30d", timeout: 720 * HOUR }],
  ["Deploy @a or @b", { title: "Deploy @a or @b", people: ["UA", "UB"] }],
  ["Raise @a\nFor @c", { description: "For @c", people: ["UA"] }],
  ["Deploy\n@b 2h", { title: "Deploy", description: "@b 2h", people: ["UB"] }],
  ["Publish @dee, 2h", { title: "Publish @dee, 2h", people: [] }],
  ["\uFEFF Deploy\u00a0@b \r\nOne &lt;\r\n\r\nTwo", { title: "Deploy", description: "One <\n\nTwo" }],
])("/loop %j", (text, expected) => expect(read(text)).toMatchObject(expected));

test("no word is lost, and exactly the first line's people are asked, wherever they stand", () => {
  const words = `Deploy 1.4 2M and for à 给 :rocket: R&amp;D релиз 3 days 2h any approvals remind within ${"x".repeat(90)}`;
  const part = fc.constantFrom(...words.split(" "), "<@U1|ana>", "<@W2>", "<!subteam^S3|@oncall>");
  const gap = fc.constantFrom(" ", " ", " ", ", ", ". ", "。", "? ", '" ');
  const line = fc.array(fc.tuple(part, gap), { minLength: 1, maxLength: 8 }).map((parts) => parts.flat().join(""));
  const wordsOf = (text) => text.match(/[\p{L}\p{N}]+/gu) ?? [];
  let withOptions = 0;
  fc.assert(
    fc.property(line, fc.constantFrom("", "\nmore 2h"), (top, below) => {
      const ask = parseAsk(top + below);
      expect(ask.people).toEqual([...new Set(top.match(/[UWS]\d/g))]);
      const shown = wordsOf(`${ask.title} ${ask.description}`).values();
      // One iterator for all the words, so each must come after the one before.
      for (const word of wordsOf(plainText((top + below).replace(/<.*?>/g, " ")))) {
        let next = shown.next();
        while (!next.done && next.value !== word) next = shown.next();
        expect(next.value).toBe(word);
      }
      if (ask.timeout || ask.approvals) withOptions++;
    }),
    seeded(3000),
  );
  expect(withOptions).toBeGreaterThan(50);
});

test("hostile text never throws, and its title fits a card's header", () => {
  fc.assert(
    fc.property(hostileText(), (text) => parseAsk(`${text} <@U1>`).title.length <= 150),
    seeded(2000),
  );
});

test.each([
  ["<@U1>، هل توافق؟", "هل توافق؟"],
  ["<@U1|ana>님 출장비 승인", "@ana님 출장비 승인"],
  ["\u200Fאישור נסיעה \u2066<@U1>\u2069", "אישור נסיעה"],
  ["<@U1>\nNew chairs\nSix of them", "New chairs"],
])("%j has the title %j", (text, title) => {
  expect(parseAsk(text)).toMatchObject({ title, people: ["U1"] });
});

import fc from "fast-check";
import { expect, test } from "vitest";
import { parseAsk } from "../../src/slack/command/ask.ts";
import { plainText } from "../../src/slack/markup.ts";
import { hostileText, seeded } from "../support/properties.ts";

const HOUR = 3_600_000;
const read = (text) => parseAsk(text.replace(/@([abc])\b/g, (_, name) => `<@U${name.toUpperCase()}|${name}>`));

test.each([
  ...["Ship it :rocket:", "Ship it 🚀", "Q3 budget 2M", "Upgrade lodash@4.17.21", "Deploy"]
    .concat(
      "Approve 3 new laptops",
      "Can we ship today?",
      "Neue Preisliste",
      "Выкатить релиз 5",
      '"Alpha" and "Beta" go live',
    )
    .map((title) => [`${title} @b`, { title }]),
  ["Deploy 1.4 @b <!subteam^S1|@on call> 2h", { title: "Deploy 1.4", people: ["UB", "S1"], timeout: 2 * HOUR }],
  [
    "Deploy @a,@b and @c remind every 1H, 2 approvals within 2 days",
    { title: "Deploy", people: ["UA", "UB", "UC"], approvals: 2, timeout: 48 * HOUR, remindEvery: HOUR },
  ],
  ["Deploy @b @b ANY 1h30m", { title: "Deploy", approvals: 1, timeout: 1.5 * HOUR }],
  ["“本番デプロイ” @b", { title: "本番デプロイ" }],
  ["\uFEFF Deploy\u00a0@b \r\nOne &lt;\r\n\r\nTwo", { title: "Deploy", description: "One <\n\nTwo" }],
])("/loop %j posts at once", (text, expected) => {
  expect(read(text)).toEqual({ description: "", people: ["UB"], ...expected });
});

const DOUBTFUL = {
  open: ["", "Publish the notes", "Publish 2h", "Drop the table, needs two-person approval", "Deploy <!here>"],
  unlinked: ["Deploy @иван пожалуйста", "Deploy @dee @b", "请@张三", "Deploy ＠dee", "Deploy @b\nand dee@example.com"],
  leftover: [
    ...['"Deploy v2" @b "fixes login"', "Prod access @b for 2h", "Budget @b 2M", "Deploy @b remind 2 M", "@b Deploy"],
    ...["Deploy @a or @b", "Deploy @a cc @b", "Deploy @b 2h 3d", "Deploy @a any @b @c", "Deploy @b 0 approvals"],
    ...["Deploy @b 2 laptops", "Give @b admin", '"Offboard @b" @a', "Deploy @a @b any 2", "Deploy (@b)"],
  ],
  title: [
    ...["Give admin to", "New admin:", "*New admin:*", "New admin -&gt;", "Zugang für", "Offboard", "Please offboard"],
    ...[
      "Доступ для",
      "Accès à",
      "Acceso para",
      "Dostęp dla",
      "把权限给",
      "גישה עבור",
      "Deploy, anyone but",
      "Deploy /cc",
    ],
    ...["GIVE ADMIN TO", "Give admin to :tada:", "New boss :point_right:", "Deploy w/", ""],
  ].map((title) => `${title} @b`),
  stray: [
    ...["Deploy\n@b", "Deploy @a\nApprovers: Bo", "Deploy @a @b\nany", "Deploy @b\n2h", "Deploy @b\nDeadline: 2 days"],
    ...[
      "Deploy @b\nNeeds 2\u00a0people",
      "Deploy, needs two approvals @b",
      "Deploy within 2h @b",
      "Deploy @b\n<!here>",
    ],
    ...["Deploy, both must approve @a @b any", "Löschen, zwei Freigaben nötig @b"],
  ],
};

test.each(Object.entries(DOUBTFUL).flatMap(([doubt, texts]) => texts.map((text) => [text, doubt])))(
  "/loop %j opens the form: %s",
  (text, doubt) => expect(read(text).doubt).toBe(doubt),
);

test.each([
  ["Deploy @a @b any\nFor @c", { title: "Deploy @a @b any", people: ["UA", "UB", "UC"], approvals: undefined }],
  ["Deploy @a 2h\nFor @c", { title: "Deploy", description: "For @c", timeout: 2 * HOUR }],
  ["Deploy, three sign-offs @a", { approvals: 3 }],
  ["本番削除 2人の承認", { approvals: 2 }],
  ["Deploy <mailto:D@x.example|D@x.example>", { people: ["d@x.example"] }],
  ["Deploy, Ana must approve", { restricted: true }],
  ["Publish the notes", { restricted: false }],
])("the form for %j has the strictest reading", (text, expected) => expect(read(text)).toMatchObject(expected));

test("a line that posts at once loses no word and asks exactly the linked people, and any other keeps every word", () => {
  const options = new Map([
    ["2h", { timeout: 2 * HOUR }],
    ["within 3 days", { timeout: 72 * HOUR }],
    ["any", { approvals: 1 }],
    ["2 approvals", { approvals: 2 }],
    ["remind 1h", { remindEvery: HOUR }],
  ]);
  const word = fc.constantFrom(..."Deploy budget 1.4 2M for à 给 :rocket: a@1.2 admin: &amp; релиз".split(" "));
  const person = fc.constantFrom("<@U1|ana>", "<@W2>", "<!subteam^S3|@on call>");
  const option = fc.constantFrom(...options.keys());
  const noise = fc.oneof(word, person, option, fc.constantFrom("@dee", "\n", "or", "<!here>"));
  const some = (part, minLength, maxLength) => fc.array(part, { minLength, maxLength });
  const wordsOf = (text) => text.split(/\s+/).filter(Boolean);
  const seen = { posted: 0, form: 0 };
  const lines = fc.tuple(some(word, 1, 3), some(person, 0, 3), some(option, 0, 2), some(noise, 0, 2), fc.nat(9));
  fc.assert(
    fc.property(lines, ([title, people, given, stray, at]) => {
      const parts = [...title, ...people, ...given].toSpliced(at, 0, ...stray);
      const ask = parseAsk(parts.join(" "));
      const ids = parts.flatMap((part) => /^<.*?([UWS]\d)/.exec(part)?.[1] ?? []);
      seen[ask.doubt ? "form" : "posted"]++;
      if (ask.doubt) expect(ask.people).toEqual(expect.arrayContaining(ids));
      else expect([ask.people, ids.length > 0]).toEqual([[...new Set(ids)], true]);

      // Each part is in the text, in order, or else it is a person who is asked or an option that is set.
      const kept = wordsOf(`${ask.title} ${ask.description}`);
      for (const part of parts) {
        const words = wordsOf(plainText(part));
        if (words.every((one, index) => kept[index] === one)) kept.splice(0, words.length);
        else if (options.has(part)) expect(ask).toMatchObject(options.get(part));
        else expect(part).toMatch(/^<(@|!subteam)|^&amp;$/);
      }
      expect(kept).toEqual([]);
    }),
    seeded(5000),
  );
  expect(Math.min(seen.posted, seen.form)).toBeGreaterThan(300);
});

test("hostile text never throws, and posts only with a title and people", () => {
  fc.assert(
    fc.property(hostileText(), (text) => {
      const { doubt, title, people } = parseAsk(text);
      return doubt !== undefined || (title !== "" && people.length > 0);
    }),
    seeded(2000),
  );
});

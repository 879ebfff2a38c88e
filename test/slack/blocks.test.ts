import fc from "fast-check";
import { expect, test } from "vitest";
import { revealHidden } from "../../src/common/text.ts";
import { readText } from "../../src/content/read.ts";
import { drawCard } from "../../src/slack/blocks/card.ts";
import { decisionForm } from "../../src/slack/blocks/decision-form.ts";
import { drawHome, drawList, HOME_ROOM, MESSAGE_ROOM } from "../../src/slack/blocks/inbox.ts";
import { askedNotice, channelReminder, outcomeNotice } from "../../src/slack/blocks/notices.ts";
import { drawParts } from "../../src/slack/blocks/parts.ts";
import { reader } from "../../src/slack/blocks/reader.ts";
import { plainReply } from "../../src/slack/blocks/replies.ts";
import { requestForm } from "../../src/slack/blocks/request-form.ts";
import { hostileText, personNumber, seeded, termsFor, textUpTo } from "../support/properties.ts";
import { checkBlocks, checkView, pings, textOf } from "../support/slack/index.ts";

const markdownToRichText = (source) => ({ type: "rich_text", elements: drawParts(readText(source, "markdown")) });

const snapshot = fc
  .record({
    name: textUpTo(200),
    description: textUpTo(50_000),
    comment: textUpTo(3000),
    choices: fc.option(fc.array(textUpTo(70), { minLength: 1, maxLength: 10 })),
    format: fc.constantFrom("text", "markdown", "code", "diff"),
    linkLength: fc.constantFrom(1, 200, 1900),
    size: fc.constantFrom(1, 3, 200),
    answered: fc.constantFrom(0, 1, 150),
    outcome: fc.option(fc.constantFrom("accepted", "rejected", "timed_out", "canceled"), { freq: 2 }),
  })
  .map(({ name, description, comment, choices, format, linkLength, size, answered, outcome }) => {
    const participants = Array.from({ length: size }, (_, seat) => personNumber(seat));
    const fields = {
      loop_name: name,
      loop_description: description,
      format,
      required_approvals: 1,
      editable: true,
      confirm: true,
      subject: { name, digest: "f".repeat(255) },
      links: Array(10).fill({ label: name, url: `https://example.com/${"x".repeat(linkLength)}` }),
      channel: "C1",
    };
    const terms = termsFor(
      { ...fields, choices: choices?.map((choice, index) => `${index}${choice}`) },
      { participants },
    );
    const entries = participants.slice(0, answered).map((by, place) => ({
      ...{ type: "answered", approver: `#${place}`, by, at: 1, via: "slack", fills: [0], places: [place] },
      ...{ accept: place % 2 === 0, comment, edited: description, choice: terms.choices?.[0] },
    }));
    if (outcome) entries.push({ type: "canceled", at: 2, by: { key: null }, reason: comment });
    const ending = outcome && { outcome, at: 2, deliveries: {} };
    return { loop: { terms, entries, ending }, deliveries: {}, comment };
  });

const strangersPinged = (drawing) => pings(drawing).filter((target) => !target.startsWith("U0P"));
const wire = (value) => JSON.parse(JSON.stringify(value));

test("any text gives valid messages, forms and Home, which ping nobody that it names", () => {
  fc.assert(
    fc.property(snapshot, (one) => {
      const { terms } = one.loop;
      const inbox = (room) =>
        Object.fromEntries(
          Object.entries(room).map(([name, count]) => [name, { snapshots: Array(count).fill(one), more: true }]),
        );
      const list = { text: "list", blocks: drawList(inbox(MESSAGE_ROOM), "/loop") };
      const messages = [
        drawCard(one, "channel"),
        drawCard(one, terms.approvers[0]),
        outcomeNotice(one),
        channelReminder(one),
        askedNotice(terms),
        plainReply(terms.name, terms.description),
        list,
      ];
      for (const message of wire(messages.filter(Boolean))) {
        expect(checkBlocks(message.blocks, "message")).toEqual([]);
        expect(strangersPinged(message)).toEqual([]);
        expect(Buffer.byteLength(message.text)).toBeLessThanOrEqual(4000);
      }
      const forms = ["comment", "reject_with_reason", "edit"].map((purpose) =>
        decisionForm({ loopId: terms.id, purpose, fromHome: false }, terms),
      );
      const home = {
        type: "home",
        blocks: drawHome(inbox(HOME_ROOM), "/loop", one.comment, new Map([[terms.id, one.comment]])),
      };
      for (const view of wire([
        ...forms,
        reader(terms, 0),
        reader(terms, -1),
        requestForm({}, { name: terms.name, description: terms.description }),
        home,
      ])) {
        expect(checkView(view)).toEqual([]);
        expect(strangersPinged(view)).toEqual([]);
      }
    }),
    seeded(150),
  );
});

test.each(["rm -rf /srv/*/cache/*", "__init__.py", "\\\\server\\share\\_old", "2*3*4", "cp ~/a ~/b"])(
  "markdown leaves %j as it is",
  (source) => {
    expect(textOf({ blocks: [markdownToRichText(source)] })).toBe(source);
  },
);

test("a list keeps the numbers that were typed", () => {
  expect(markdownToRichText("1. one\n2. two\n7. seven").elements).toMatchObject([
    { elements: [{}, {}] },
    { offset: 6 },
  ]);
});

test("invisible characters are spelled out, but not those inside emoji or Persian words", () => {
  const writing = "👩‍👩‍👧 ❤️‍🔥 1️⃣ 🏴󠁧󠁢󠁳󠁣󠁴󠁿 می‌خواهم\ttab";
  expect(revealHidden(writing)).toBe(writing);
  for (const code of [
    "0000",
    "001B",
    "00AD",
    "061C",
    "200B",
    "200D",
    "200F",
    "202E",
    "2066",
    "3164",
    "FE01",
    "E0041",
    "E0141",
  ]) {
    expect(revealHidden(`a${String.fromCodePoint(Number.parseInt(code, 16))}b`)).toBe(`a⟨U+${code}⟩b`);
  }
  expect(revealHidden("🚀\uFE0F\uFE0F")).toBe("🚀\uFE0F⟨U+FE0F⟩");
});

test("drawn markdown hides no word of its source, and every link is labelled with its own address", () => {
  const word = fc.nat(999).map((number) => `word${number}x`);
  fc.assert(
    fc.property(hostileText(word), (source) => {
      const block = markdownToRichText(source);
      const shown = block.elements.length > 0 ? textOf({ blocks: [block] }) : "";
      for (const [each] of source.matchAll(/word\d+x/g)) expect(shown).toContain(each);
      JSON.stringify(block, (_, part) => {
        if (part?.type === "link") expect(part.text).toBe(part.url);
        return part;
      });
    }),
    seeded(3000),
  );
});

test("a rule's name is text in Home, as it is on the card", () => {
  const asked = termsFor({}, { participants: [personNumber(0)] });
  const terms = { ...asked, policy: { name: "expense", digest: "" }, routedBy: "Tell <!channel>" };
  const one = { loop: { terms, entries: [], ending: null }, deliveries: {} };
  const none = { snapshots: [], more: false };
  const inbox = { waiting: { snapshots: [one], more: false }, answered: none, asked: none, recent: none };
  for (const blocks of [drawCard(one, "channel").blocks, drawHome(inbox, { user: "U1", command: "/loop" })]) {
    expect(strangersPinged({ blocks })).toEqual([]);
    expect(textOf({ blocks })).toContain("Tell <!channel>");
  }
});

import { expect, test } from "vitest";
import { formField } from "../../src/form/schema.ts";
import { reviewPage } from "../../src/http/pages/review.ts";
import { buildTerms } from "../../src/loop/create.ts";
import { createRequest } from "../../src/loop/request.ts";
import { writeLetter } from "../../src/messages/letters.ts";
import { drawCard } from "../../src/slack/blocks/card.ts";
import { reader } from "../../src/slack/blocks/reader.ts";
import { textOf } from "../support/slack/index.ts";

function loopWith(values, loop_description = "The reason") {
  const types = Object.entries(values).map(([name, value]) => [name, { type: typeof value }]);
  const fields = formField.parse({ type: "object", properties: Object.fromEntries(types) });
  const person = { email: "ana@example.com", slackId: null };
  const asked = { loop_name: "Pay", loop_description, participants: [person.email], participant_timeout: "1h", values };
  const terms = buildTerms(
    createRequest.parse(asked),
    { participants: [person], backups: [], requester: null },
    { caller: { id: "k", name: null }, now: Date.now(), notifies: true, policy: { name: "p", digest: "d", fields } },
  );
  return { terms, entries: [], ending: null };
}

test("the review page and a letter show the values as text, ahead of the description", () => {
  const loop = loopWith({ amount: 12.5, purpose: "<b>x</b>\namount: 1" });
  const [approver] = loop.terms.approvers;
  const letter = writeLetter(loop, { kind: "card", reader: approver }, "https://example.com");
  for (const page of [letter.html, reviewPage({ loop, whole: loop.terms, approver, deliveries: {}, action: "/" })])
    expect(page).toMatch(
      /amount: <\/strong>12\.5.*&#60;b&#62;x&#60;\/b&#62;\n {4}amount: 1.*Description:.*The reason/s,
    );
  expect(letter.text).toMatch(/> amount: 12\.5\n> purpose: <b>x<\/b>\n> {5}amount: 1\n\nDescription:\n> The reason/);
});

test("long values and a long text push no value off a card, and Show all has them whole", () => {
  const texts = Array.from({ length: 19 }, (_, at) => [`note${at}`, `${"x".repeat(2990)}end${at}`]);
  const loop = loopWith({ ...Object.fromEntries(texts), amount: 123456789012.25 }, "word ".repeat(2000));
  const card = drawCard({ loop, deliveries: {} }, loop.terms.approvers[0]);
  expect(textOf(card)).toMatch(/note0: x.*note18: x.*amount: 123456789012\.25.*Long values are shortened.*word/s);
  expect(JSON.stringify(card.blocks).length).toBeLessThan(13_000);
  expect([0, 1, 2, 3].map((page) => textOf(reader(loop.terms, page))).join()).toContain("end18");
});

import fc from "fast-check";
import { expect, test } from "vitest";
import { drawCard } from "../../src/slack/blocks/card.ts";
import { plainest, withRichText } from "../../src/slack/blocks/plainest.ts";
import { drawSamples } from "../../src/slack/samples.ts";
import { personNumber, termsFor, textUpTo } from "../support/properties.ts";
import { nodesIn } from "../support/slack/block-kit/walk.ts";
import { checkBlocks, pings } from "../support/slack/index.ts";

const wire = (value) => JSON.parse(JSON.stringify(value));
const wordsOf = (blocks) => nodesIn(blocks).flatMap(({ text }) => (typeof text === "string" ? text.split(/\s+/) : []));
const controlsOf = (blocks) => nodesIn(blocks).filter(({ action_id }) => action_id);
const markupOf = (blocks) => nodesIn(blocks).flatMap(({ type, text }) => (type === "mrkdwn" ? text : []));

function expectTheSame(blocks, surface) {
  const before = structuredClone(blocks);
  expect(plainest(blocks).filter(({ type }) => !["section", "actions", "input"].includes(type))).toEqual([]);
  for (const plain of [plainest(blocks), withRichText(plainest(blocks))].map(wire)) {
    expect(checkBlocks(plain, surface)).toEqual([]);
    expect(controlsOf(plain)).toEqual(controlsOf(blocks));
    expect(markupOf(plain)).toEqual(markupOf(blocks));
    expect(pings(plain)).toEqual(pings(blocks));
    const words = wordsOf(plain).join("");
    expect(wordsOf(blocks).filter((word) => !words.includes(word))).toEqual([]);
  }
  expect(blocks).toEqual(before);
}

test.each(drawSamples("U0ANA", "/loop"))("$name keeps its words and controls", ({ message, view }) =>
  expectTheSame((message ?? view).blocks, view?.type ?? "message"),
);

test("so does a card with any text", () => {
  const formats = fc.constantFrom("text", "markdown", "code", "diff");
  const property = fc.property(textUpTo(200), textUpTo(6000), formats, (loop_name, loop_description, format) => {
    const terms = termsFor({ loop_name, loop_description, format }, { participants: [personNumber(0)] });
    const card = drawCard({ loop: { terms, entries: [], ending: null }, deliveries: {} }, "channel");
    expectTheSame(wire(card.blocks), "message");
  });
  fc.assert(property, { seed: 19, numRuns: 60 });
});

test("a user's lines keep a bar, and what was struck out or numbered still reads so", () => {
  const { message } = drawSamples("U0ANA", "/loop").find(({ name }) => name === "Markdown");
  expect(JSON.stringify(plainest(message.blocks))).toMatch(/│ A heading.*~~struck~~.*│ 3\. Third\\n│ 4\. Fourth/);
});

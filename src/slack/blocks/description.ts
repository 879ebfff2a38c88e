import type { Button, KnownBlock, RichTextBlockElement } from "@slack/types";
import { plural, withCommas } from "../../common/text.js";
import { cut, type Room } from "../../content/cut.js";
import { type Part, type Span, textOf } from "../../content/document.js";
import { describeLength, readHighlights, readStart } from "../../content/excerpt.js";
import { readLink, subjectName } from "../../content/read.js";
import { visible } from "../../content/visible.js";
import type { Terms } from "../../loop/terms.js";
import { valuesInWords } from "../../loop/values.js";
import { button } from "./buttons.js";
import { drawParts, richText, section, tableBlock } from "./parts.js";
import { excerpt, SLACK_LIMITS } from "./text.js";
import { labeledQuote } from "./values.js";

/** Drawn markdown is many times the size of its source, and Slack refuses a message of more than about 13,000. */
const MOST_JSON = 6000;
/** A text is not cut to save less than this, since the notice of the cut would take as much room. */
const LEEWAY: Room = { characters: 100, lines: 3 };
const HIGHLIGHT_CHARACTERS = 1000;
const PROGRESS = /: (?:Refreshing state\.\.\.|Reading\.\.\.|Read complete after )/;
const PROGRESS_LINES = 2;
const ENDING: Room = { characters: 300, lines: 4 };

/** The reader counts the pages of a Markdown source down from here, and those of the drawn text up from 0. */
export const FIRST_SOURCE_PAGE = -1;

export const sourceButton = (terms: Terms) => button("Show as typed", "read", terms.id, { index: FIRST_SOURCE_PAGE });

/** Everything that an approver is asked to read: the name too, where the header cannot hold it as it is. */
export function partsToRead(terms: Terms, text: Part[]): Part[] {
  const name = visible(terms.name);
  const fitsHeader = name === "" || terms.isUntitled || excerpt(terms.name, SLACK_LIMITS.header) === name;
  return fitsHeader ? text : [{ kind: "prose", spans: [{ text: name }] }, ...text];
}

interface Description {
  blocks: KnownBlock[];
  /** The button that leads to the rest, or to the source. */
  more: Button[];
  isCut: boolean;
}

/** The values, as much of the text as there is room for, then the subject and the links. In a view, this is one block at most. */
export function drawDescription(terms: Terms, room: Room, surface: "message" | "view" = "view"): Description {
  const parts = partsToRead(terms, readStart(terms));
  const roomy = cut(parts, { characters: room.characters + LEEWAY.characters, lines: room.lines + LEEWAY.lines });
  let { shown, rest } = roomy.rest.length === 0 ? roomy : cutBeforeProgress(parts, room);
  for (let { characters } = room; JSON.stringify(drawParts(shown)).length > MOST_JSON; ) {
    characters = Math.floor(characters * 0.7);
    ({ shown, rest } = cut(parts, { ...room, characters }));
  }
  const references = drawReferences(terms, room.characters);
  const isTextCut = rest.length > 0 || typeof terms.description !== "string";
  const after = [...(isTextCut ? drawCut(terms, rest, room) : []), ...references.elements];
  const values = drawValues(terms, room, shown.length > 0);
  const isCut = isTextCut || references.isCut || values.isCut;
  const tabled = surface === "message" && withTable(shown, after);
  return {
    blocks: tabled
      ? [...richText(values.elements), ...tabled]
      : richText([...values.elements, ...drawParts(shown), ...after]),
    more: isCut ? [button("Show all", "read", terms.id)] : terms.format === "markdown" ? [sourceButton(terms)] : [],
    isCut,
  };
}

/** A plan opens with a line for each thing that it looked at. They would fill the card, and push its totals out of sight. */
function cutBeforeProgress(parts: Part[], room: Room) {
  const plain = cut(parts, room);
  // The last line may be only the start of one.
  const lines = plain.shown.map(textOf).join("\n").split("\n").slice(0, -1);
  const worthShowing = lines.findLastIndex((line) => !PROGRESS.test(line)) + 1 + PROGRESS_LINES;
  return worthShowing < lines.length ? cut(parts, { ...room, lines: worthShowing }) : plain;
}

/** Every value is there, however long the text is. A line of ours ends them, so that the text cannot add one. */
function drawValues(terms: Terms, { characters }: Room, hasText: boolean) {
  const rows = valuesInWords(terms);
  const { quote, isCut } = labeledQuote(rows, characters);
  const elements = [
    ...(rows.length > 0 ? [quote] : []),
    ...(isCut ? [section({ text: "✂️ Long values are shortened here.", style: { bold: true } })] : []),
    ...(terms.fields && hasText ? [section({ text: "Description:" })] : []),
  ];
  return { elements, isCut };
}

/** A message may hold one real table. */
function withTable(parts: Part[], after: RichTextBlockElement[]): KnownBlock[] | undefined {
  const table = parts.find((part) => part.kind === "table");
  if (!table) return undefined;
  const at = parts.indexOf(table);
  const draw = (some: Part[], more: RichTextBlockElement[]) => richText([...drawParts(some), ...more]);
  const block = tableBlock(table);
  if (JSON.stringify(block).length > MOST_JSON) return undefined;
  return [...draw(parts.slice(0, at), []), block, ...draw(parts.slice(at + 1), after)];
}

/** Says how much is missing, and shows its highlights. Code without any keeps its last lines, where a log sums up. */
function drawCut(terms: Terms, rest: Part[], room: Room): RichTextBlockElement[] {
  const { format, description } = terms;
  const long = typeof description === "string" ? undefined : description;
  const highlights = readHighlights(terms, Math.min(room.characters, HIGHLIGHT_CHARACTERS));
  const lines = (long ? visible(long.end) : rest.map(textOf).join("\n")).trimEnd().split("\n");
  const hasEnding = format === "code" && highlights.length === 0 && (long || lines.length > 2 * ENDING.lines);
  const ending = hasEnding ? lines.slice(-ENDING.lines) : [];
  while (ending.join("\n").length > ENDING.characters || ending[0]?.trim() === "") ending.shift();
  const hidden = lines.slice(0, lines.length - ending.length);
  const [count, unit] = hidden.length > 1 ? [hidden.length, "line"] : [[...hidden.join("")].length, "character"];
  const missing = long
    ? describeLength(long)
    : `${withCommas(count)} more ${unit}${count === 1 ? " is" : "s are"} not shown.`;
  return [
    section(
      { text: "✂️ The text is cut here.", style: { bold: true } },
      { text: ` ${missing}${ending.length > 0 ? " It ends:" : ""}` },
    ),
    ...(ending.length > 0 ? drawParts([{ kind: "code", text: ending.join("\n") }]) : []),
    ...highlights.flatMap(({ label, text }) => [section({ text: label }), ...drawParts([{ kind: "code", text }])]),
  ];
}

/** The subject, and as many links as fit in `characters`. */
export function drawReferences({ subject, links = [] }: Terms, characters = Number.POSITIVE_INFINITY) {
  const rows: Span[][] = [];
  // Twelve digits are enough to compare by eye.
  const digest = Number.isFinite(characters)
    ? subject?.digest.replace(/^((?:\w+:)?[\da-f]{12})[\da-f]{20,}$/i, "$1…")
    : subject?.digest;
  if (subject && digest) {
    rows.push([
      { text: "Subject: ", style: { bold: true } },
      { text: `${subjectName(subject)}\n` },
      { text: digest, style: { code: true } },
    ]);
  }
  let left = characters;
  const fitting = links.map(readLink).filter(({ label, url, host }) => {
    left -= label.length + url.length + host.length;
    return left >= 0;
  });
  rows.push(...fitting.map(({ label, url, host }) => [{ text: `🔗 ${label} · ` }, { text: host, url }]));
  const isCut = fitting.length < links.length;
  if (isCut) rows.push([{ text: `Show all has ${plural(links.length - fitting.length, "more link")}.` }]);
  return { elements: rows.map((spans) => section(...spans)), isCut: isCut || digest !== subject?.digest };
}

import type { KnownBlock, ModalView } from "@slack/types";
import { cutUp } from "../../content/cut.js";
import { type Part, wordsOf } from "../../content/document.js";
import { readStart } from "../../content/excerpt.js";
import { readDescription } from "../../content/read.js";
import { visible } from "../../content/visible.js";
import { type Answers, answersAsText } from "../../form/form.js";
import type { Terms, WholeTerms } from "../../loop/terms.js";
import { titleOf, valuesAsText } from "../../loop/values.js";
import { actions, button } from "./buttons.js";
import { drawReferences, FIRST_SOURCE_PAGE, partsToRead, sourceButton } from "./description.js";
import { modal } from "./fields.js";
import { drawParts, inColumns, richText } from "./parts.js";
import { aside, pieces, SLACK_LIMITS, title } from "./text.js";

/** A view may be 250 kB, and a character can take six bytes in it. */
const PAGE = { blocks: 12, bytes: 180_000 };
const BLOCK = { characters: SLACK_LIMITS.text, lines: 300 };

/** The whole text, a page at a time, after the answers to its form if it has any. */
export function reader(terms: WholeTerms, index: number, answers?: Answers): ModalView {
  const isSource = index <= FIRST_SOURCE_PAGE;
  const page = isSource ? FIRST_SOURCE_PAGE - index : index;
  const pages = paged(
    isSource
      ? exactly(terms.description)
      : [...answerBlocks(terms, answers), ...valueBlocks(terms), ...blocksOf(terms)],
  );
  const turn = (label: string, to: number) =>
    button(label, "read", terms.id, { index: isSource ? FIRST_SOURCE_PAGE - to : to });
  const buttons = [
    page > 0 && turn("Previous page", page - 1),
    page + 1 < pages.length && turn("Next page", page + 1),
    terms.format === "markdown" && !isSource && sourceButton(terms),
  ].filter((one) => one !== false);
  return modal("read", isSource ? "As typed" : "Full text", {
    blocks: [
      title(titleOf(terms)),
      ...(page === 0 ? richText(drawReferences(terms).elements) : []),
      ...(pages[page] ?? []),
      ...(pages.length > 1 ? [aside(`Page ${page + 1} of ${pages.length}`)] : []),
      ...(buttons.length > 0 ? [actions(...buttons)] : []),
    ],
  });
}

const answerBlocks = ({ form }: Terms, answers: Answers | undefined) =>
  form && answers ? [aside("The answers:"), ...exactly(answersAsText(form, answers)), aside("The request:")] : [];

function valueBlocks(terms: Terms): KnownBlock[] {
  const text = valuesAsText(terms);
  return text ? [...exactly(text), ...(readStart(terms).length > 0 ? [aside("Description:")] : [])] : [];
}

const exactly = (source: string) => inMonospace(visible(source));

const inMonospace = (whole: string) =>
  pieces(whole, SLACK_LIMITS.text).flatMap((text) => richText(drawParts([{ kind: "code", text }])));

function blocksOf(terms: WholeTerms): KnownBlock[] {
  const parts = partsToRead(terms, readDescription(terms));
  if (terms.format === "text") {
    return inMonospace(parts.map((part) => ("spans" in part ? wordsOf(part.spans) : "")).join("\n\n"));
  }
  // A modal takes no table, and as text one can be cut anywhere.
  const plain = parts.map((part): Part => (part.kind === "table" ? { kind: "code", text: inColumns(part) } : part));
  return cutUp(plain, BLOCK).flatMap((piece) => richText(drawParts(piece)));
}

function paged(blocks: KnownBlock[]): KnownBlock[][] {
  const pages: KnownBlock[][] = [];
  let bytes = 0;
  for (const block of blocks) {
    const size = Buffer.byteLength(JSON.stringify(block));
    const last = pages.at(-1);
    if (last && last.length < PAGE.blocks && bytes + size <= PAGE.bytes) {
      last.push(block);
      bytes += size;
    } else {
      pages.push([block]);
      bytes = size;
    }
  }
  return pages;
}

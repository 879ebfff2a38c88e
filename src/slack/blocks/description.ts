import type { Button, KnownBlock, RichTextBlock } from "@slack/types";
import { head, revealHidden } from "../../common/text.js";
import type { Spec } from "../../loop/loop.js";
import { button } from "./buttons.js";
import { markdownToRichText } from "./markdown.js";
import { aside, excerpt, quote, SLACK_LIMITS } from "./text.js";

export interface Room {
  characters: number;
  lines: number;
}

/** Drawn markdown is many times the size of its source, and Slack refuses a message of more than about 13,000. */
const MOST_JSON = 6000;

/** Everything that an approver is asked to read: the name too, where the header cannot hold it as it is. */
export function fullText({ name, description }: Spec): string {
  const fitsHeader = excerpt(name, SLACK_LIMITS.header) === name;
  if (description === name) return fitsHeader ? "" : revealHidden(name);
  return revealHidden(fitsHeader ? description : `${name}\n\n${description}`);
}

/** As much of the text as there is room for, and the button that leads to the rest or to the source. */
export function drawDescription(spec: Spec, room: Room): { blocks: KnownBlock[]; more: Button[] } {
  const whole = fullText(spec);
  if (whole === "") return { blocks: [], more: [] };
  let shown = head(whole, room.characters).split("\n").slice(0, room.lines).join("\n");
  let block = draw(spec, shown);
  while (JSON.stringify(block).length > MOST_JSON) {
    shown = head(shown, Math.floor(shown.length * 0.8));
    block = draw(spec, shown);
  }
  const hidden = [...whole.slice(shown.length).trimEnd()].length;
  if (hidden === 0)
    return { blocks: [block], more: spec.format === "markdown" ? [button("View source", "read", spec.id)] : [] };
  return {
    blocks: [
      block,
      aside(`✂️ *The text is cut here.* ${hidden.toLocaleString("en-US")} more characters are not shown.`),
    ],
    more: [button("Show all", "read", spec.id)],
  };
}

function draw(spec: Spec, text: string): RichTextBlock {
  if (spec.format === "markdown") {
    try {
      const block = markdownToRichText(text);
      if (block.elements.length > 0) return block;
    } catch {
      // Nested deeper than the parser can go. The source is always a truthful drawing.
    }
  }
  return quote(text || "…");
}

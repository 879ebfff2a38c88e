import type { KnownBlock, SectionBlock } from "@slack/types";
import { pieces, plain, SLACK_LIMITS } from "./text.js";

/** Any part of a block. Only these keys matter, so a kind of block that is new to this file keeps its words too. */
interface Node {
  type?: string;
  text?: string | Node;
  url?: string;
  alt_text?: string;
  style?: string | { strike?: boolean };
  offset?: number;
  indent?: number;
  title?: Node;
  elements?: Node[];
  fields?: Node[];
  rows?: Node[][];
}

/**
 * The same words and controls in Slack's oldest blocks: sections, rows of buttons and inputs. Only what was mrkdwn
 * stays mrkdwn, so users' text is still never parsed. Each id starts with that of the block it came from.
 */
export function plainest(blocks: KnownBlock[]): KnownBlock[] {
  const result: KnownBlock[] = [];
  for (const block of blocks) {
    for (const [index, next] of simplify(block).entries()) {
      const [before, after] = [plainWords(result.at(-1)), plainWords(next)];
      // Neighbours share a block, since a long text takes several and Slack limits their number.
      if (before && after && before.text.length + after.text.length < SLACK_LIMITS.text) {
        before.text += `\n${after.text}`;
      } else if (next.type === "input" || !block.block_id) result.push(next);
      else result.push({ ...next, block_id: `${block.block_id}-p${index}` });
    }
  }
  return result;
}

/** For a message that holds rich text, which Slack may refuse to replace with one that has none. */
export function withRichText(blocks: KnownBlock[]): KnownBlock[] {
  return blocks.map((block) => {
    const text = plainWords(block)?.text;
    if (!text) return block;
    const elements = [{ type: "rich_text_section" as const, elements: [{ type: "text" as const, text }] }];
    return { type: "rich_text", block_id: block.block_id, elements };
  });
}

const plainWords = (block: KnownBlock | undefined) =>
  block?.type === "section" && !block.accessory && block.text?.type === "plain_text" ? block.text : undefined;

function simplify(block: KnownBlock): KnownBlock[] {
  if (block.type === "actions" || block.type === "input") return [block];
  if (block.type !== "section" && block.type !== "context") return sectionsOf(block as Node);
  const { text, fields = [], elements = [] } = block as Node;
  const sections = [...(typeof text === "object" ? [text] : []), ...fields, ...elements].flatMap(sectionsOf);
  // A button stays beside its text. Below it, it could land where Approve has just been.
  const last = sections.at(-1);
  if (last && block.type === "section" && block.accessory) last.accessory = block.accessory;
  return sections;
}

function sectionsOf(node: Node): SectionBlock[] {
  const words = wordsIn(node);
  if (words.trim() === "") return [];
  return pieces(words, SLACK_LIMITS.text).map((text) => ({
    type: "section",
    text: node.type === "mrkdwn" ? { type: "mrkdwn", text, verbatim: true } : plain(text),
  }));
}

/** Stands in for the quote's bar, so that no line of a user's can pass for one of the card's own. */
const barred = (text: string) => text.replace(/^/gm, "│ ");

function wordsIn(node: Node): string {
  const { type, text, url, style, elements = [], rows = [] } = node;
  const inner = elements.map(wordsIn);
  switch (type) {
    case "rich_text_section":
      return inner.join("");
    case "rich_text_quote":
    case "rich_text_preformatted":
      return barred(inner.join(""));
    case "rich_text_list": {
      const marker = (at: number) => (style === "ordered" ? `${(node.offset ?? 0) + at + 1}.` : "•");
      return barred(inner.map((item, at) => `${"  ".repeat(node.indent ?? 0)}${marker(at)} ${item}`).join("\n"));
    }
    case "table":
      return barred(rows.map((row) => row.map(wordsIn).join(" │ ")).join("\n"));
  }
  const own = typeof text === "object" ? wordsIn(text) : (text ?? node.alt_text ?? "");
  const linked = url && url !== own ? `${own} (${url})`.trimStart() : own;
  // A value that was struck out must not read as current.
  const shown = typeof style === "object" && style.strike ? `~~${linked}~~` : linked;
  return [node.title && wordsIn(node.title), shown, ...inner].filter(Boolean).join("\n");
}

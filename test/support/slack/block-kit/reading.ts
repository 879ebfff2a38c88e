import { blocksOf, controlsIn } from "./walk.ts";

const ENTITIES = { "&amp;": "&", "&lt;": "<", "&gt;": ">" };
const CODE_OR_BRACKETS = /```([\s\S]+?)```|`([^`\n]+)`|<[^<>\n]+>/g;
const EMPHASIS = /(?<![\p{L}\p{N}])([*_~])(?=\S)(.+?)(?<=\S)\1(?![\p{L}\p{N}])/gu;
// A noncharacter, which stands in for text that emphasis must not touch.
const HELD = /\uFDD0(\d+)\uFDD0/g;

function readBrackets(text) {
  return text.replace(/<([^<>|\n]+)(?:\|([^<>\n]*))?>/g, (_, target, label) => {
    if (/^(@|#|!subteam\^)/.test(target)) return `<${target}>`;
    if (/^!(here|channel|everyone)$/.test(target)) return `@${target.slice(1)}`;
    return label || target;
  });
}

const dropEmphasis = (text) => text.replace(EMPHASIS, (_, _mark, inner) => dropEmphasis(inner));

function readMrkdwn(source) {
  const held = [];
  const outline = source.replace(CODE_OR_BRACKETS, (whole, fenced, inline) => {
    return `\uFDD0${held.push(readBrackets(fenced ?? inline ?? whole)) - 1}\uFDD0`;
  });
  return dropEmphasis(outline)
    .replace(HELD, (whole, index) => held[index] ?? whole)
    .replace(/&(amp|lt|gt);/g, (entity) => ENTITIES[entity]);
}

const readAll = (nodes, separator) => nodes.map(read).filter(Boolean).join(separator);

function read(node) {
  switch (node?.type) {
    case "mrkdwn":
      return readMrkdwn(node.text);
    case "plain_text":
    case "text":
    case "raw_text":
    case "markdown":
      return node.text;
    case "table":
      return node.rows.map((row) => readAll(row, "\t")).join("\n");
    case "header":
    case "section":
      return readAll([node.text, ...(node.fields ?? [])], "\n");
    case "context":
      return readAll(node.elements, " ");
    case "input": {
      const { initial_value, options = [] } = node.element;
      const lines = [read(node.label), initial_value, ...options.map(({ text }) => read(text)), read(node.hint)];
      return lines.filter(Boolean).join("\n");
    }
    case "rich_text":
    case "rich_text_list":
      return readAll(node.elements, "\n");
    case "rich_text_section":
    case "rich_text_quote":
    case "rich_text_preformatted":
      return readAll(node.elements, "");
    case "link":
      return node.text ?? node.url;
    case "user":
      return `<@${node.user_id}>`;
    case "usergroup":
      return `<!subteam^${node.usergroup_id}>`;
    case "channel":
      return `<#${node.channel_id}>`;
    case "broadcast":
      return `@${node.range}`;
    case "emoji":
      return `:${node.name}:`;
    case "date":
      return node.fallback ?? new Date(node.timestamp * 1000).toISOString();
    default:
      return "";
  }
}

/** What a reader sees, buttons aside. Beside blocks, a message's `text` is only the notification, so it is left out. */
export function textOf(messageOrView) {
  const blocks = blocksOf(messageOrView);
  if (blocks.length === 0 && !messageOrView.title) return readMrkdwn(messageOrView.text ?? "");
  return readAll([messageOrView.title, ...blocks], "\n");
}

export function buttonsIn(messageOrView) {
  return blocksOf(messageOrView).flatMap((block) =>
    controlsIn(block)
      .filter(({ type }) => type === "button")
      .map((button) => ({ ...button, block_id: block.block_id, label: button.text.text })),
  );
}

export const buttonsOf = (messageOrView) => buttonsIn(messageOrView).map(({ label }) => label);

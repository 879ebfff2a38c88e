import { createElement } from "react";
import { renderToStaticMarkup } from "react-dom/server";
import { Message } from "slack-blocks-to-jsx";
import { Html, html } from "../../src/http/pages/html.ts";
import { drawInput } from "./inputs.ts";

// slack-blocks-to-jsx draws rich text and mrkdwn. It also parses plain_text, which Slack never does, and its controls
// need React in the browser, so those are drawn here.

/** Text that the library would take for markup and Slack would not. Noncharacters hold its place meanwhile. */
const HELD = ["&lt;", "&gt;", "&amp;", "@", "[", "\\", "  "];
const placeholder = (index) => String.fromCharCode(0xfdd0 + index);

function byLibrary({ people, channel, groups }, block) {
  const mention = (text) => createElement("span", { className: "mention" }, text);
  const hooks = {
    user: ({ id }) => mention(`@${people.find((person) => person.id === id)?.name ?? id}`),
    usergroup: ({ id }) => mention(`@${groups.find((group) => group.id === id)?.handle ?? id}`),
    channel: ({ id }) => mention(`#${id === channel.id ? channel.name : id}`),
    // The page's script puts these in the reader's time zone.
    date: ({ timestamp, fallback }) =>
      createElement("time", { dateTime: new Date(timestamp * 1000).toISOString() }, fallback),
  };
  const message = createElement(Message, { blocks: [block], hooks, withoutWrapper: true });
  return renderToStaticMarkup(message).replace(' id="slack_blocks_to_jsx"', "");
}

function drawText(world, { type, text }) {
  if (type === "plain_text") return html`<p class="plain">${text}</p>`;
  const held = text.replace(/<[^<>]*>|&(?:lt|gt|amp);|[@[\\]| {2}/g, (found) =>
    HELD.includes(found) ? placeholder(HELD.indexOf(found)) : found,
  );
  // Without the `verbatim` flag, under which the library shows the source.
  const drawn = byLibrary(world, { type: "section", text: { type, text: held } });
  return new Html(HELD.reduce((source, original, index) => source.replaceAll(placeholder(index), original), drawn));
}

function drawButton({ text, action_id, value, style, confirm }) {
  const question = confirm && html`data-confirm="${JSON.stringify(confirm)}"`;
  return html`<button type="button" class="${style}" data-action="${action_id}" data-value="${value}" ${question}>${text.text}</button>`;
}

function drawTable(world, { rows, column_settings: columns = [] }) {
  const cell = (content, at) =>
    html`<td style="text-align:${columns[at]?.align ?? "left"}">${content.type === "raw_text" ? content.text : drawBlock(world, content)}</td>`;
  return html`<div class="table"><table>${rows.map((row) => html`<tr>${row.map(cell)}</tr>`)}</table></div>`;
}

function drawBlock(world, block) {
  switch (block.type) {
    case "header":
      return html`<h3>${block.text.text}</h3>`;
    case "section":
      return html`<div class="section">${block.fields ? html`<div class="fields">${block.fields.map((text) => drawText(world, text))}</div>` : drawText(world, block.text)}${block.accessory && drawButton(block.accessory)}</div>`;
    case "context":
      return html`<div class="context">${block.elements.map((text) => drawText(world, text))}</div>`;
    case "actions":
      return html`<div class="actions">${block.elements.map(drawButton)}</div>`;
    case "table":
      return drawTable(world, block);
    case "input":
      return drawInput(world, block);
    default:
      return new Html(byLibrary(world, block));
  }
}

/** A message that has no blocks: its mentions and links are live, and the rest is as it was typed. */
function asRichText(text) {
  const decoded = (part) => part.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
  const elements = text.split(/<([^<>]+)>/).map((part, index) => {
    if (index % 2 === 0) return { type: "text", text: decoded(part) };
    const [target, label = target] = decoded(part).split("|");
    if (target.startsWith("@")) return { type: "user", user_id: target.slice(1) };
    if (target.startsWith("#")) return { type: "channel", channel_id: target.slice(1) };
    if (target.startsWith("!subteam^")) return { type: "usergroup", usergroup_id: target.slice("!subteam^".length) };
    if (target.startsWith("!")) return { type: "broadcast", range: target.slice(1) };
    return { type: "link", url: target, text: label };
  });
  return { type: "rich_text", elements: [{ type: "rich_text_section", elements }] };
}

/** The content of a message, a modal or a Home tab. */
export const drawBlocks = (world, { blocks, text }) =>
  html`<div class="blocks">${(blocks ?? [asRichText(text)]).map((block) => drawBlock(world, block))}</div>`;

import { escaped } from "./markup.js";

// A message's content may be in its text, its blocks, its attachments and its files. All of it is gathered here as
// Slack's own markup, for `plainText` to read. Other apps write these messages, so no field is taken on trust.

type Node = Record<string, unknown>;

const nodes = (value: unknown): Node[] => [value].flat().filter((one): one is Node => one instanceof Object);
const string = (value: unknown) => (typeof value === "string" || typeof value === "number" ? String(value) : "");
const literal = (value: unknown) => escaped(string(value));
const joined = (parts: string[], between = "\n") => parts.filter((part) => part.trim()).join(between);
const link = (url: unknown, label: string) =>
  string(url) ? `<${literal(url).replaceAll("|", "%7C")}|${label}>` : label;

export function contentOf(message: Node): string {
  const text = string(message.text);
  const blocks = nodes(message.blocks);
  const drawn = drawAll(blocks);
  // What a person types comes as both. An app's `text` is its notification, and often the best title.
  const isTyped = !message.bot_id && text !== "" && blocks.every(({ type }) => type === "rich_text");
  const own = isTyped ? [text] : drawn.includes(text) ? [drawn] : [text, drawn];
  return joined([...own, ...nodes(message.attachments).map(attachment), files(message)], "\n\n");
}

function attachment(node: Node): string {
  const content = joined([
    string(node.pretext),
    link(node.title_link, string(node.title)),
    string(node.text),
    ...nodes(node.fields).map(({ title, value }) => joined([string(title), string(value)], ": ")),
    drawAll(node.blocks),
    files(node),
  ]);
  return joined([
    content || string(node.fallback),
    link(node.image_url, ""),
    string(node.author_name),
    string(node.footer),
  ]);
}

/** By name and link, since reading a file would take another scope. */
const files = (node: Node) =>
  joined(
    nodes(node.files).map((file) => `File: ${link(file.permalink, literal(file.title || file.name || "unnamed"))}`),
  );

const drawAll = (value: unknown, between = "\n") => joined(nodes(value).map(draw), between);

function draw(node: Node): string {
  const inline = () => nodes(node.elements).map(draw).join("");
  switch (node.type) {
    case "actions":
    case "input":
    case "button":
      return "";
    // Slack hands these back with their entities already escaped.
    case "mrkdwn":
    case "plain_text":
      return string(node.text);
    case "text":
      // Without its line, a struck-out figure would read as one that holds.
      return nodes(node.style)[0]?.strike ? `~${literal(node.text)}~` : literal(node.text);
    case "link":
      return link(node.url, literal(node.text));
    case "user":
      return `<@${literal(node.user_id)}>`;
    case "channel":
      return `<#${literal(node.channel_id)}>`;
    case "usergroup":
      return `@${literal(node.usergroup_id)}`;
    case "broadcast":
      return `@${literal(node.range)}`;
    case "emoji":
      return `:${literal(node.name)}:`;
    case "image":
      return `Image: ${link(node.image_url, literal(node.alt_text))}`;
    case "rich_text_section":
    case "rich_text_quote":
    case "rich_text_preformatted":
      return inline();
    case "rich_text_list":
      return joined(
        nodes(node.elements).map(
          (item, index) =>
            `${node.style === "ordered" ? `${index + 1 + Number(node.offset ?? 0)}.` : "•"} ${draw(item)}`,
        ),
      );
    case "table":
      return joined([node.rows ?? []].flat().map((row) => nodes(row).map(draw).join(" | ")));
    default:
      return joined([
        literal(node.text ?? node.fallback),
        ...[node.title, node.text, node.fields, node.elements].map((part) => drawAll(part)),
      ]);
  }
}

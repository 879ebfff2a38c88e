import type { ContextBlock, KnownBlock, RichTextBlock, RichTextElement, SectionBlock } from "@slack/types";
import { head, oneLine, shorten } from "../../common/text.js";
import type { Span } from "../../content/document.js";
import { literal, visible } from "../../content/visible.js";
import type { Person } from "../../loop/names.js";
import { escaped } from "../markup.js";

// Users' words go only into plain_text and rich_text, which Slack never parses. mrkdwn is for our own lines: it has no
// escape for `*` or `_`, so anyone's text in it could imitate them.

export interface Message {
  /** What a notification shows. */
  text: string;
  blocks: KnownBlock[];
}

/** A message in a thread, which may also be shown outside it. */
export interface Reply extends Message {
  reply_broadcast: boolean;
}

/** Goes with every post, so that Slack makes no mention and no preview out of anyone's text. */
export const AS_WRITTEN = { parse: "none", unfurl_links: false, unfurl_media: false } as const;

export const SLACK_LIMITS = { header: 150, text: 3000, button: 75, input: 3000, buttonsInSight: 5 } as const;

export const plain = (text: string) => ({ type: "plain_text" as const, text, emoji: false });

// Without `verbatim`, Slack turns a bare @here or URL into a live one.
export const mrkdwn = (text: string) => ({ type: "mrkdwn" as const, text, verbatim: true });

export const line = (text: string): SectionBlock => ({ type: "section", text: mrkdwn(text) });

export const aside = (text: string): ContextBlock => ({ type: "context", elements: [mrkdwn(text)] });

export const header = (text: string): KnownBlock => ({ type: "header", text: plain(text) });

/** A user's text as one visible line of at most `most` characters. */
export const excerpt = (text: string, most: number) => shorten(oneLine(visible(text)), most) || "…";

/** For a message's `text`, which is mrkdwn whatever we ask. */
export const notification = (prefix: string, name: string) => `${prefix}: ${escaped(excerpt(name, 120))}`;

export const mention = ({ slackId, email }: Person) =>
  slackId ? `<@${slackId}>` : escaped(shorten(email ?? "someone", 60)).replace(/[*`~]/g, "\u200D$&\u200D");

/** Shown in the reader's own time zone. */
export function moment(time: number): string {
  const fallback = `${new Date(time).toISOString().slice(0, 16).replace("T", " ")} UTC`;
  return `<!date^${Math.floor(time / 1000)}^{date_short_pretty} at {time}|${fallback}>`;
}

export const elementsOf = (spans: Span[]): RichTextElement[] =>
  spans.map(({ text, style, url }) => ({
    ...(url ? { type: "link" as const, url } : { type: "text" as const }),
    text,
    ...(style && { style }),
  }));

/** Someone's own words, behind a bar that sets them apart from the bot's lines. `text` must not be empty. */
export function quote(text: string): RichTextBlock {
  const elements = elementsOf(literal(text));
  return {
    type: "rich_text",
    elements: [{ type: "rich_text_quote", elements: elements.length > 21 ? [{ type: "text", text }] : elements }],
  };
}

/** A comment or other short note, cut with an ellipsis. */
export const shortQuote = (text: string, most: number) => quote(shorten(visible(text), most) || "…");

/** A loop's name in bold, for lists and notices. */
export const title = (name: string): RichTextBlock => ({
  type: "rich_text",
  elements: [
    { type: "rich_text_section", elements: [{ type: "text", text: excerpt(name, 200), style: { bold: true } }] },
  ],
});

/** Pieces of at most `most` characters that join up to `text`, split after a line or a word where there is one. */
export function pieces(text: string, most: number): string[] {
  const parts: string[] = [];
  let rest = text;
  while (rest.length > most) {
    const window = head(rest, most);
    const end = [window.lastIndexOf("\n"), window.lastIndexOf(" ")].find((at) => at > most / 2) ?? window.length - 1;
    parts.push(rest.slice(0, end + 1));
    rest = rest.slice(end + 1);
  }
  return rest === "" ? parts : [...parts, rest];
}

import { z } from "zod";
import { flag, listOf, oneOf, typed, url } from "./text-schema.ts";

const words = z.string().min(1, "must not be empty");
const style = z.strictObject({ bold: flag, italic: flag, strike: flag, underline: flag, code: flag }).optional();
const border = z.literal([0, 1]).optional();

const text = typed("text", { text: words, style });
const link = typed("link", { url, text: words.optional(), unsafe: flag, style });

const inline = oneOf(
  text,
  link,
  typed("user", { user_id: words, style }),
  typed("usergroup", { usergroup_id: words, style }),
  typed("channel", { channel_id: words, style }),
  typed("broadcast", { range: z.enum(["here", "channel", "everyone"]), style }),
  typed("emoji", { name: words, unicode: words.optional(), style }),
  typed("date", { timestamp: z.int(), format: words, url: url.optional(), fallback: words.optional(), style }),
);

const section = typed("rich_text_section", { elements: listOf(inline) });

export const richTextParts = listOf(
  oneOf(
    section,
    typed("rich_text_quote", { elements: listOf(inline), border }),
    typed("rich_text_preformatted", { elements: listOf(oneOf(text, link)), border, language: words.optional() }),
    typed("rich_text_list", {
      style: z.enum(["bullet", "ordered"]),
      elements: listOf(section),
      indent: z.int().min(0).max(8).optional(),
      offset: z.int().min(0).optional(),
      border,
    }),
  ),
);

import { z } from "zod";

/** Counts UTF-16 units, the strictest reading of Slack's "characters". */
export const upTo = (max) => z.string().refine((text) => text.length <= max, `must be at most ${max} characters`);
export const filled = (max) => upTo(max).refine((text) => text !== "", "must not be empty");

export const flag = z.boolean().optional();
export const id = filled(255).optional();
export const url = filled(3000).refine((text) => URL.canParse(text), "must be a URL");

/** Slack refuses keys it does not know, so every shape is strict. */
export const typed = (type, shape = {}) => z.strictObject({ type: z.literal(type), ...shape });
export const oneOf = (...shapes) => z.discriminatedUnion("type", shapes);
export const listOf = (item, max = Number.MAX_SAFE_INTEGER) => z.array(item).min(1).max(max);

export const plainText = (max) => typed("plain_text", { text: filled(max), emoji: flag });
export const mrkdwn = (max) => typed("mrkdwn", { text: filled(max), verbatim: flag });
export const anyText = (max) => oneOf(plainText(max), mrkdwn(max));

import { textOf } from "../support/slack/index.ts";

/** A message's text with its header moved to the top, so that the cards of every release are found in one way. */
export function titleFirst(message) {
  const blocks = message.blocks?.toSorted((a, b) => (b.type === "header") - (a.type === "header"));
  return textOf({ ...message, blocks });
}

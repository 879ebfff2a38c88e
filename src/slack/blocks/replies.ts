// What the bot says back to one person, after a click, a command or a form.

import type { KnownBlock } from "@slack/types";
import { revealHidden, shorten } from "../../common/text.js";
import { escaped } from "../markup.js";
import { actions, takeBackButton } from "./buttons.js";
import { modal } from "./fields.js";
import { aside, excerpt, type Message, pieces, plain, quote, SLACK_LIMITS } from "./text.js";

export const plainLine = (sentence: string) =>
  ({ type: "section", text: plain(shorten(revealHidden(sentence), 1000)) }) as const;

/** A private reply about someone's own answer, with the way to undo it if `loopId` is given. */
export function answerReply(sentence: string, loopId: string | undefined): Message {
  const { text, blocks } = plainReply(sentence);
  return { text, blocks: [...blocks, ...(loopId ? [actions(takeBackButton(loopId))] : [])] };
}

/** A sentence of ours that may quote a user, with anything they typed that would otherwise be lost. */
export function plainReply(sentence: string, typed?: string): Message {
  const kept = typed?.trim()
    ? pieces(shorten(revealHidden(typed), 2 * SLACK_LIMITS.text), SLACK_LIMITS.text).map(quote)
    : [];
  const blocks: KnownBlock[] = [plainLine(sentence), ...(kept.length > 0 ? [aside("What you wrote:"), ...kept] : [])];
  return { text: escaped(shorten(revealHidden(sentence), 300)), blocks };
}

export const messageModal = (sentence: string) =>
  modal("message", "Loopgate", { blocks: [{ type: "section", text: plain(excerpt(sentence, 1000)) }] });

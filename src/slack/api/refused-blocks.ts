import type { KnownBlock } from "@slack/types";
import type { Logger } from "pino";
import { plainest, withRichText } from "../blocks/plainest.js";
import { SlackFailure } from "./failure.js";

/** A message, or a call that has a view. */
interface Drawing {
  blocks?: KnownBlock[];
  view?: { blocks: KnownBlock[] };
}

// A faulty view is `invalid_arguments`, and a response URL may give no more than a status.
const REFUSED =
  /^(invalid_blocks(_format)?|invalid_arguments|block_mismatch|msg_(blocks_)?too_long|view_too_large|http_400)$/;

export const isAboutBlocks = (error: unknown): error is SlackFailure =>
  error instanceof SlackFailure && error.isFinal && REFUSED.test(error.code);

/** Sends `args`. If Slack refuses their blocks, sends the same words and buttons in plainer ones. */
export async function sendPlainIfRefused<Args extends object, Reply>(
  { method, log }: { method: string; log: Logger },
  args: Args,
  send: (args: Args) => Promise<Reply>,
): Promise<Reply> {
  const { view, blocks = view?.blocks }: Drawing = args;
  if (!blocks || method === "blocks.validate") return send(args);
  const sendAs = (others: KnownBlock[]) =>
    send({ ...args, ...(view ? { view: { ...view, blocks: others } } : { blocks: others }) });
  const ifRefused = (form: string, draw: (code: string) => KnownBlock[] | undefined) => (error: unknown) => {
    const others = isAboutBlocks(error) && draw(error.code);
    if (!others) throw error;
    log.warn({ method, error: error.code, form }, "Slack refused some blocks, so they are sent in a plainer form");
    return sendAs(others);
  };
  return (
    send(args)
      .catch(ifRefused("sections", () => plainest(blocks)))
      .catch(ifRefused("rich text", (code) => (code === "block_mismatch" ? withRichText(plainest(blocks)) : undefined)))
      // A closed card must lose its buttons, even if only its one line of `text` is left. An open one stays as it was.
      .catch(ifRefused("text", () => (method === "chat.update" && !blocks.some(takesAnswers) ? [] : undefined)))
  );
}

/** Every card that can be answered has Reject. */
const takesAnswers = (block: KnownBlock) =>
  block.type === "actions" && block.elements.some(({ action_id }) => action_id?.startsWith("reject"));

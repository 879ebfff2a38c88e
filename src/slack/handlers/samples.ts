import type { App } from "@slack/bolt";
import { plainReply } from "../blocks/replies.js";
import { drawSamples, SAMPLE } from "../samples.js";
import { type HandlerParts, tellPrivately } from "./context.js";

/** Takes the clicks on the samples that `doctor --send-to` posts, before any other handler sees them. */
export function handleSamples(app: App, parts: HandlerParts): void {
  app.view(SAMPLE, ({ ack }) => ack());
  app.use(async (args) => {
    if (!("action" in args && "value" in args.action && "action_id" in args.action)) return args.next();
    const { ack, action, body } = args;
    const { action_id, value } = action;
    if (!value?.startsWith(`${SAMPLE}:`)) return args.next();
    await ack();
    if ("view" in body && body.view) return;
    const user = body.user.id;
    const view = drawSamples(user, parts.command).find(({ openedBy }) => openedBy === action_id.split(":")[0])?.view;
    // Doctor looks for this id in the conversation, so it needs no socket of its own, which would take real clicks.
    const { text, blocks } = plainReply("Your click arrived. That was a sample, so nothing was decided.");
    const marked = blocks.map((block, index) => ({ ...block, block_id: `${value}:${index}` }));
    await Promise.all([
      view && "trigger_id" in body && parts.api.now("views.open", { trigger_id: body.trigger_id, view }),
      tellPrivately(parts, user, { text, blocks: marked }),
    ]);
  });
}

import type { App } from "@slack/bolt";
import { SECOND } from "../../common/duration.js";
import { drawList, MESSAGE_ROOM } from "../blocks/inbox.js";
import { plainReply } from "../blocks/replies.js";
import { AS_WRITTEN } from "../blocks/text.js";
import { findPosted, markOf } from "../history.js";
import { explain, type HandlerParts } from "./context.js";
import { readInbox } from "./inbox.js";

const NOT_RECORDED = "Nothing was recorded: I cannot read messages. To answer a request, press a button on its card.";
/** Other subtypes are edits, deletions and Slack's own notices. */
const TYPED = [undefined, "file_share", "thread_broadcast", "me_message"];

/** Someone who types "approve" to the bot must not go away thinking that they have approved. */
export function handleTyping(app: App, parts: HandlerParts): void {
  const { api, catalog, command, directory } = parts;
  app.event("message", async ({ event }) => {
    if (event.channel_type !== "im" || !TYPED.includes(event.subtype)) return;
    const { user, bot_id, thread_ts } = event as { user?: string; bot_id?: string; thread_ts?: string };
    if (!user || bot_id || user === "USLACKBOT" || user === (await directory.self()).user_id) return;
    const { channel, ts } = event;
    const list = await readInbox(parts, user, MESSAGE_ROOM).then(
      (inbox) => drawList(inbox, command),
      (error: unknown) => plainReply(explain(parts, error, "load your requests")).blocks,
    );
    const { text, blocks } = plainReply(NOT_RECORDED);
    const marked = blocks.map((block, index) => ({ ...block, block_id: `${markOf(channel, ts)}-${index}` }));
    // Slack may deliver an event again, to any process. The conversation itself says whether it has had its reply.
    await catalog.exclusively(`${channel}/${ts}`, async () => {
      const address = { loopId: channel, key: ts, to: channel, threadTs: thread_ts };
      const { found } = await findPosted(parts, address, { triedAt: Number(ts) * SECOND });
      if (found.length > 0) return;
      const message = { text, blocks: [...marked, ...list], ...AS_WRITTEN };
      await api.call("chat.postMessage", { channel, thread_ts, ...message }, true);
    });
  });
}

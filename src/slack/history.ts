import { hash } from "node:crypto";
import type { ConversationsHistoryResponse, ConversationsOpenResponse } from "@slack/web-api";
import { MINUTE } from "../common/duration.js";
import type { SlackApi } from "./api/api.js";
import { SlackFailure } from "./api/failure.js";
import type { SlackDirectory } from "./directory.js";

interface Address {
  loopId: string;
  key: string;
  to: string;
  threadTs?: string | null;
}

export const shortHash = (text: string) => hash("sha256", text, "hex").slice(0, 16);

/** Starts the id of a message's first block, which is how a message is recognised in a channel's history. */
export const markOf = (loopId: string, key: string) => `v1-${shortHash(`${loopId}/${key}`)}`;

/** The messages with this address's mark. None if the history is closed to us, as in a channel we have not joined. */
export async function findPosted(
  { api, directory }: { api: SlackApi; directory: SlackDirectory },
  { loopId, key, to, threadTs: wanted }: Address,
  record: { channel?: string; triedAt?: number; threadTs?: string; threadRefused?: boolean },
) {
  const threadTs = record.threadRefused ? undefined : (wanted ?? record.threadTs);
  const found: string[] = [];
  let channel = record.channel ?? to;
  try {
    if (/^[UW]/.test(channel))
      channel = (await api.call<ConversationsOpenResponse>("conversations.open", { users: to })).channel?.id ?? to;
    const self = await directory.self();
    // Our clock and Slack's may differ.
    const oldest = (((record.triedAt ?? 0) - 5 * MINUTE) / 1000).toFixed(6);
    const method = threadTs ? "conversations.replies" : "conversations.history";
    for await (const page of api.pages<ConversationsHistoryResponse>(method, {
      channel,
      ts: threadTs ?? undefined,
      oldest,
      limit: 200,
    })) {
      for (const { ts, user, bot_id, blocks } of page.messages ?? []) {
        const ours = user === self.user_id || (bot_id !== undefined && bot_id === self.bot_id);
        if (ts && ours && blocks?.[0]?.block_id?.startsWith(markOf(loopId, key))) found.push(ts);
      }
    }
  } catch (error) {
    // A bad token says nothing about what was posted, and can be replaced.
    const isClosed = error instanceof SlackFailure && (error.kind === "permanent" || error.code === "missing_scope");
    if (!isClosed) throw error;
  }
  return { channel, found: found.sort() };
}

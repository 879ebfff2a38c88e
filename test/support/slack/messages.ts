import { withIds } from "./block-kit/walk.ts";
import { APP_ID, BOT_ID, BOT_USER_ID, newTimestamp, TEAM } from "./identity.ts";
import { appendTo } from "./lists.ts";

/** Every message, and the ephemeral ones that only one person sees. */
export function createMessages(changes) {
  // Every ts is unique across the workspace, so it is a key by itself.
  const byTs = new Map();
  const byChannel = new Map();
  const repliesByParent = new Map();
  const ephemeralsByUser = new Map();

  function find(channelId, ts) {
    const message = byTs.get(ts);
    return message?.channel === channelId ? message : undefined;
  }

  function add(channelId, { blocks, thread_ts, ...fields }) {
    // Threads are one level deep: a reply to a reply joins the same thread.
    const parentTs = byTs.get(thread_ts)?.thread_ts ?? thread_ts;
    const message = { channel: channelId, ts: newTimestamp(), thread_ts: parentTs, ...fields, updates: 0 };
    message.blocks = withIds(blocks);
    byTs.set(message.ts, message);
    appendTo(byChannel, channelId, message);
    if (parentTs) appendTo(repliesByParent, parentTs, message);
    changes.announce();
    return message;
  }

  function edit(message, { blocks, ...fields }) {
    Object.assign(message, fields, { blocks: withIds(blocks), updates: message.updates + 1 });
    changes.announce();
  }

  function remove(message) {
    const lists = message.ephemeral
      ? [ephemeralsByUser.get(message.user)]
      : [byChannel.get(message.channel), repliesByParent.get(message.thread_ts)];
    for (const list of lists) if (list?.includes(message)) list.splice(list.indexOf(message), 1);
    byTs.delete(message.ts);
    changes.announce();
  }

  function postEphemeral(channelId, userId, { blocks, ...fields }) {
    const message = { channel: channelId, user: userId, ts: newTimestamp(), ephemeral: true, ...fields, updates: 0 };
    message.blocks = withIds(blocks);
    appendTo(ephemeralsByUser, userId, message);
    changes.announce();
    return message;
  }

  /** The message as Slack sends it to an app. */
  function toWire(message, { fullMetadata = true } = {}) {
    const { ts, text, blocks, user, bot_id, metadata } = message;
    const replyCount = repliesByParent.get(ts)?.length;
    return {
      type: "message",
      team: TEAM.id,
      ...{ ts, text, blocks, user, bot_id },
      app_id: bot_id && APP_ID,
      thread_ts: replyCount ? ts : message.thread_ts,
      reply_count: replyCount,
      metadata: metadata && (fullMetadata ? metadata : { event_type: metadata.event_type }),
    };
  }

  return {
    find,
    add,
    edit,
    remove,
    postEphemeral,
    toWire,
    addFromBot: (channelId, fields) => add(channelId, { ...fields, user: BOT_USER_ID, bot_id: BOT_ID }),
    clear() {
      for (const index of [byTs, byChannel, repliesByParent, ephemeralsByUser]) index.clear();
    },
    all: () => [...byTs.values()],
    inChannel: (channelId) => byChannel.get(channelId) ?? [],
    repliesTo: (ts) => repliesByParent.get(ts) ?? [],
    ephemeralsTo: (userId) => ephemeralsByUser.get(userId) ?? [],
    allEphemerals: () => [...ephemeralsByUser.values()].flat(),
  };
}

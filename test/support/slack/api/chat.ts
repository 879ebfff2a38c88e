import { BOT_ID, WORKSPACE_URL } from "../identity.ts";
import { Refusal, requireArguments, requireScope, Violation } from "../refusal.ts";
import { contentOf } from "./content.ts";
import { visibleChannel } from "./conversations.ts";

const MAX_UPDATE_TEXT_BYTES = 4000;

export function chatMethods({ workspace, messages, scopes, violations }) {
  function destination(target) {
    const user = workspace.users.get(target);
    if (user?.bot) throw new Refusal("cannot_dm_bot");
    if (user) return workspace.openBotDm(user.id);
    const named = workspace.channelsByName.get(target.replace(/^#/, ""));
    const channel = visibleChannel(workspace, named?.id ?? target);
    if (channel.archived) throw new Refusal("is_archived");
    return channel;
  }

  /** Slack posts the message without metadata that it cannot use, which would go unnoticed. */
  function usableMetadata(metadata) {
    if (metadata === undefined) return undefined;
    if (metadata === null || typeof metadata !== "object") throw new Violation("invalid_metadata_format");
    if (Object.keys(metadata).length === 0) return undefined;
    const { event_type, event_payload } = metadata;
    if (/^[\w-]+$/.test(event_type ?? "") && event_payload?.constructor === Object) return metadata;
    violations.push(`metadata was dropped: ${JSON.stringify(metadata)}`);
    return undefined;
  }

  function existingMessage(channel, ts) {
    const message = messages.find(channel.id, ts);
    if (!message) throw new Refusal("message_not_found");
    return message;
  }

  function ownMessage(args) {
    requireScope(scopes, "chat:write");
    requireArguments(args, "channel", "ts");
    if (workspace.users.has(args.channel)) throw new Violation("channel_not_found", ["needs the DM's id"]);
    const channel = visibleChannel(workspace, args.channel);
    if (channel.archived) throw new Refusal("is_inactive");
    return existingMessage(channel, args.ts);
  }

  return {
    "chat.postMessage"(args) {
      requireScope(scopes, "chat:write");
      requireArguments(args, "channel");
      const content = contentOf(args);
      const channel = destination(args.channel);
      if (!channel.botIsMember && !scopes.includes("chat:write.public")) throw new Refusal("not_in_channel");
      const thread_ts = args.thread_ts || undefined;
      if (thread_ts && !messages.find(channel.id, thread_ts)) throw new Refusal("thread_not_found");
      const metadata = usableMetadata(args.metadata);
      const message = messages.addFromBot(channel.id, { ...content, thread_ts, metadata });
      return { channel: channel.id, ts: message.ts, message: messages.toWire(message) };
    },

    "chat.update"(args) {
      const message = ownMessage(args);
      if (message.bot_id !== BOT_ID) throw new Refusal("cant_update_message");
      const content = contentOf(args);
      if (Buffer.byteLength(content.text) > MAX_UPDATE_TEXT_BYTES) throw new Violation("msg_too_long");
      const metadata = args.metadata === undefined ? message.metadata : usableMetadata(args.metadata);
      messages.edit(message, { ...content, metadata });
      return { channel: message.channel, ts: message.ts, text: message.text, message: messages.toWire(message) };
    },

    "chat.delete"(args) {
      const message = ownMessage(args);
      if (message.bot_id !== BOT_ID) throw new Refusal("cant_delete_message");
      messages.remove(message);
      return { channel: message.channel, ts: message.ts };
    },

    "chat.postEphemeral"(args) {
      requireScope(scopes, "chat:write");
      requireArguments(args, "channel", "user");
      const content = contentOf(args);
      const channel = destination(args.channel);
      // chat:write.public is only known to cover chat.postMessage.
      if (!channel.botIsMember) throw new Refusal("not_in_channel");
      if (!workspace.isMember(channel, args.user)) throw new Refusal("user_not_in_channel");
      return {
        message_ts: messages.postEphemeral(channel.id, args.user, { ...content, thread_ts: args.thread_ts }).ts,
      };
    },

    "chat.getPermalink"(args) {
      requireArguments(args, "channel", "message_ts");
      const { channel, ts, thread_ts } = existingMessage(visibleChannel(workspace, args.channel), args.message_ts);
      const inThread = thread_ts ? `?thread_ts=${thread_ts}&cid=${channel}` : "";
      return { channel, permalink: `${WORKSPACE_URL}archives/${channel}/p${ts.replace(".", "")}${inThread}` };
    },
  };
}

import { Refusal, requireArguments, requireScope, Violation } from "../refusal.ts";
import { page } from "./paging.ts";

const SCOPE_FAMILIES = { public_channel: "channels", private_channel: "groups", im: "im", mpim: "mpim" };

function typeOf(channel) {
  if (channel.kind !== "channel") return channel.kind;
  return channel.private ? "private_channel" : "public_channel";
}

const isVisible = (channel) => !channel.private || channel.botIsMember;

/** Slack does not admit that a private conversation exists unless the bot is in it. */
export function visibleChannel(workspace, id) {
  const channel = workspace.channels.get(id);
  if (!channel || !isVisible(channel)) throw new Refusal("channel_not_found");
  return channel;
}

function within({ oldest, latest, inclusive }) {
  const from = Number(oldest) || 0;
  const to = Number(latest) || Infinity;
  return ({ ts }) => (inclusive ? Number(ts) >= from && Number(ts) <= to : Number(ts) > from && Number(ts) < to);
}

export function conversationMethods({ workspace, messages, scopes }) {
  function toWire(channel) {
    return {
      id: channel.id,
      name: channel.name,
      user: channel.user,
      is_channel: channel.kind === "channel",
      is_im: channel.kind === "im",
      is_mpim: channel.kind === "mpim",
      is_private: channel.private,
      is_archived: Boolean(channel.archived),
      is_member: channel.botIsMember,
      is_ext_shared: [...(channel.members ?? [])].some((id) => workspace.users.get(id)?.external),
    };
  }

  function permitted(args, access) {
    requireArguments(args, "channel");
    const channel = visibleChannel(workspace, args.channel);
    requireScope(scopes, `${SCOPE_FAMILIES[typeOf(channel)]}:${access}`);
    if (access === "history" && !channel.botIsMember) throw new Refusal("not_in_channel");
    return channel;
  }

  function pageOfMessages(found, args) {
    const { items, response_metadata } = page(found, ({ ts }) => ts, args);
    const fullMetadata = Boolean(args.include_all_metadata);
    return {
      messages: items.map((message) => messages.toWire(message, { fullMetadata })),
      has_more: response_metadata.next_cursor !== "",
      response_metadata,
    };
  }

  return {
    "conversations.open"(args) {
      requireArguments(args, "users");
      requireScope(scopes, args.users.includes(",") ? "mpim:write" : "im:write");
      const user = workspace.users.get(args.users);
      if (!user) throw new Refusal("user_not_found");
      if (user.deleted) throw new Refusal("user_disabled");
      if (user.bot) throw new Refusal("cannot_dm_bot");
      return { channel: { id: workspace.openBotDm(user.id).id } };
    },

    "conversations.info": (args) => ({ channel: toWire(permitted(args, "read")) }),

    "conversations.members"(args) {
      const channel = permitted(args, "read");
      const ids = [...workspace.users.keys()].filter((id) => workspace.isMember(channel, id));
      const { items, response_metadata } = page(ids, (id) => id, args);
      return { members: items, response_metadata };
    },

    "conversations.list"(args) {
      const types = (args.types ?? "public_channel").split(",").map((type) => type.trim());
      for (const type of types) {
        if (!SCOPE_FAMILIES[type]) throw new Violation("invalid_types");
        requireScope(scopes, `${SCOPE_FAMILIES[type]}:read`);
      }
      const listed = [...workspace.channels.values()].filter(
        (channel) =>
          isVisible(channel) && types.includes(typeOf(channel)) && !(args.exclude_archived && channel.archived),
      );
      const { items, response_metadata } = page(listed, ({ id }) => id, args);
      return { channels: items.map(toWire), response_metadata };
    },

    "conversations.history"(args) {
      const isInRange = within(args);
      const inChannel = messages.inChannel(permitted(args, "history").id);
      return pageOfMessages(inChannel.filter((message) => !message.thread_ts && isInRange(message)).reverse(), args);
    },

    "conversations.replies"(args) {
      requireArguments(args, "ts");
      const parent = messages.find(permitted(args, "history").id, args.ts);
      if (!parent) throw new Refusal("thread_not_found");
      return pageOfMessages([parent, ...messages.repliesTo(parent.ts).filter(within(args))], args);
    },
  };
}

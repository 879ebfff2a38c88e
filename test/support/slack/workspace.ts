import { BOT_USER_ID, idOf, newId, OTHER_TEAM_ID, TEAM } from "./identity.ts";

/** Who and what exists: people, conversations and user groups. */
export function createWorkspace(changes) {
  const users = new Map();
  const usersByEmail = new Map();
  const channels = new Map();
  const channelsByName = new Map();
  const botDmsByUser = new Map();
  const groups = new Map();

  function addUser({ name, email = `${name.toLowerCase()}@example.com`, id = newId("U"), ...traits }) {
    const user = { id, name, email, teamId: traits.external ? OTHER_TEAM_ID : TEAM.id, ...traits };
    users.set(id, user);
    if (email) usersByEmail.set(email.toLowerCase(), user);
    changes.announce();
    return { id, name, email };
  }

  /** With no `members`, everyone is in the channel. The bot is never in other people's DMs unless told. */
  function addChannel({ name, kind = "channel", botIsMember = kind === "channel", members, ...traits }) {
    const channel = {
      id: traits.id ?? newId(kind === "im" ? "D" : "C"),
      name,
      kind,
      botIsMember,
      private: kind !== "channel" || Boolean(traits.private),
      archived: Boolean(traits.archived),
      members: members && new Set(members.map(idOf)),
    };
    channels.set(channel.id, channel);
    if (kind === "channel") channelsByName.set(name, channel);
    changes.announce();
    return { id: channel.id, name };
  }

  function addGroup({ handle, users: members, id = newId("S") }) {
    groups.set(id, { id, handle, users: members.map(idOf) });
    changes.announce();
    return { id, handle };
  }

  function openBotDm(userId) {
    if (!botDmsByUser.has(userId)) {
      const dm = { id: newId("D"), kind: "im", private: true, botIsMember: true, user: userId };
      dm.members = new Set([userId]);
      channels.set(dm.id, dm);
      botDmsByUser.set(userId, dm);
    }
    return botDmsByUser.get(userId);
  }

  function known(things, thingOrId, noun) {
    const thing = things.get(idOf(thingOrId));
    if (!thing) throw new Error(`The stand-in has no ${noun} ${idOf(thingOrId)}`);
    return thing;
  }

  /** A user stands for their DM with the bot. */
  function place(userOrChannel) {
    const id = idOf(userOrChannel);
    return users.has(id) ? openBotDm(id) : known(channels, id, "user or channel");
  }

  users.set(BOT_USER_ID, { id: BOT_USER_ID, name: "loopgate", teamId: TEAM.id, bot: true });

  return {
    users,
    usersByEmail,
    channels,
    channelsByName,
    groups,
    addUser,
    addChannel,
    addGroup,
    openBotDm,
    place,
    person: (userOrId) => known(users, userOrId, "user"),
    isMember: (channel, userId) => channel.members?.has(userId) ?? users.has(userId),
    changeUser(user, traits) {
      Object.assign(known(users, user, "user"), traits);
      changes.announce();
    },
    changeChannel(channel, traits) {
      const members = traits.members && { members: new Set(traits.members.map(idOf)) };
      Object.assign(known(channels, channel, "channel"), traits, members);
      changes.announce();
    },
    changeGroup(group, { users: members }) {
      known(groups, group, "group").users = members.map(idOf);
      changes.announce();
    },
  };
}

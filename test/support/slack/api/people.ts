import { TEAM } from "../identity.ts";
import { Refusal, requireArguments, requireScope } from "../refusal.ts";
import { page } from "./paging.ts";

export function peopleMethods({ workspace, scopes }) {
  function toWire(user) {
    const showsEmail = scopes.includes("users:read.email") && !user.external && !user.bot;
    return {
      id: user.id,
      team_id: user.teamId,
      name: user.name,
      real_name: user.name,
      deleted: Boolean(user.deleted),
      is_bot: Boolean(user.bot),
      is_app_user: Boolean(user.appUser),
      is_invited_user: user.invited,
      is_restricted: Boolean(user.guest),
      is_ultra_restricted: false,
      tz: "Etc/UTC",
      profile: {
        real_name: user.name,
        display_name: user.name,
        team: user.teamId,
        status_text: user.status?.text ?? "",
        status_emoji: user.status?.emoji ?? "",
        status_expiration: user.status?.expiration ?? 0,
        email: showsEmail ? user.email : undefined,
      },
    };
  }

  return {
    "users.info"(args) {
      requireScope(scopes, "users:read");
      const user = workspace.users.get(args.user);
      if (!user) throw new Refusal("user_not_found");
      return { user: toWire(user) };
    },

    "users.lookupByEmail"(args) {
      requireScope(scopes, "users:read.email");
      requireArguments(args, "email");
      const user = workspace.usersByEmail.get(args.email.toLowerCase());
      if (!user || user.deleted || user.external || user.bot) throw new Refusal("users_not_found");
      return { user: toWire(user) };
    },

    "users.list"(args) {
      requireScope(scopes, "users:read");
      const ours = [...workspace.users.values()].filter((user) => !user.external);
      const { items, response_metadata } = page(ours, ({ id }) => id, args);
      return { members: items.map(toWire), response_metadata };
    },

    "usergroups.list"(args) {
      requireScope(scopes, "usergroups:read");
      const usergroups = [...workspace.groups.values()].map(({ id, handle, users }) => ({
        id,
        team_id: TEAM.id,
        handle,
        name: handle,
        date_delete: 0,
        users: args.include_users ? users : undefined,
      }));
      return { usergroups };
    },

    "usergroups.users.list"(args) {
      requireScope(scopes, "usergroups:read");
      requireArguments(args, "usergroup");
      const group = workspace.groups.get(args.usergroup);
      if (!group) throw new Refusal("no_such_subteam");
      return { users: group.users };
    },
  };
}

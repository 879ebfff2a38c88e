import type {
  AuthTestResponse,
  ConversationsListResponse,
  UsergroupsListResponse,
  UsergroupsUsersListResponse,
  UsersInfoResponse,
  UsersListResponse,
} from "@slack/web-api";
import { LRUCache } from "lru-cache";
import { MINUTE } from "../common/duration.js";
import type { Directory, Member } from "../service/directory.js";
import type { SlackApi } from "./api/api.js";
import { SlackFailure } from "./api/failure.js";

type User = NonNullable<UsersInfoResponse["user"]>;
export type Profile = Member & { name: string };

/** Groups and accountType decide who may approve, so they are trusted only briefly. */
const KEPT = { person: 5 * MINUTE, group: MINUTE, channel: 5 * MINUTE };
/** From this many unknown people on, a few pages of users.list are cheaper than one call each. */
const BULK = { from: 25, pages: 10 };

/** Who is who in the workspace, cached. "No such" is never cached, so a person who has just joined is found. */
export class SlackDirectory implements Directory {
  private readonly cache = new LRUCache<string, Promise<unknown>>({ max: 30_000, ttl: KEPT.person });

  constructor(private readonly api: SlackApi) {}

  async self(): Promise<AuthTestResponse> {
    return (
      (await this.cached("self", 60 * MINUTE, () => this.api.call<AuthTestResponse>("auth.test", {}, true))) ?? {
        ok: false,
      }
    );
  }

  member(slackId: string): Promise<Profile | undefined> {
    return this.cached(slackId, KEPT.person, async () => {
      const { user } = await this.api.call<UsersInfoResponse>("users.info", { user: slackId }, true);
      return user && this.remember(user, await this.self());
    });
  }

  async members(slackIds: string[]): Promise<(Profile | undefined)[]> {
    await this.preload(slackIds);
    return Promise.all(slackIds.map((id) => this.member(id)));
  }

  memberByEmail(email: string): Promise<Profile | undefined> {
    return this.cached(email, KEPT.person, async () => {
      const { user } = await this.api.call<UsersInfoResponse>("users.lookupByEmail", { email });
      return user && this.remember(user, await this.self());
    });
  }

  async group(name: string): Promise<string[] | undefined> {
    const usergroup = name.startsWith("@") ? await this.groupId(name) : name;
    if (!usergroup) return undefined;
    return this.cached(
      usergroup,
      KEPT.group,
      async () =>
        (await this.api.call<UsergroupsUsersListResponse>("usergroups.users.list", { usergroup }, true)).users,
    );
  }

  /** The id of `#name`, among the public channels and the private ones that the bot is in. */
  channelId(name: string): Promise<string | undefined> {
    return this.cached(name, KEPT.channel, async () => {
      const args = { types: "public_channel,private_channel", exclude_archived: true, limit: 999 };
      for await (const { channels } of this.api.pages<ConversationsListResponse>("conversations.list", args)) {
        const channel = channels?.find((one) => `#${one.name}` === name);
        if (channel) return channel.id;
      }
      return undefined;
    });
  }

  /** Fills the cache in bulk if many of these emails or ids are unknown. Whoever it misses is looked up singly. */
  async preload(names: string[]): Promise<void> {
    const unknown = () => names.filter((name) => !this.cache.has(name)).length;
    if (unknown() < BULK.from) return;
    await this.cached("everyone", MINUTE, async () => {
      const self = await this.self();
      let pages = 0;
      for await (const { members } of this.api.pages<UsersListResponse>("users.list", { limit: 999 })) {
        for (const user of members ?? []) this.remember(user as User, self);
        if (++pages === BULK.pages || unknown() < BULK.from) break;
      }
      return true;
    }).catch(() => {});
  }

  private groupId(handle: string): Promise<string | undefined> {
    return this.cached(handle, KEPT.group, async () => {
      const { usergroups } = await this.api.call<UsergroupsListResponse>("usergroups.list", {}, true);
      return usergroups?.find((group) => `@${group.handle?.toLowerCase()}` === handle)?.id;
    });
  }

  private remember(user: User, self: AuthTestResponse): Profile {
    const accountType = accountTypeOf(user, self);
    // Another organisation's profile could claim any address, so its email identifies nobody here.
    const email = (accountType !== "external" && user.profile?.email?.toLowerCase()) || null;
    const slackId = user.id ?? "";
    const profile = {
      slackId,
      email,
      accountType,
      name: user.profile?.display_name || user.real_name || user.name || slackId,
    };
    this.cache.set(slackId, Promise.resolve(profile));
    if (email && accountType !== "deactivated") this.cache.set(email, Promise.resolve(profile));
    return profile;
  }

  private cached<Value>(key: string, ttl: number, fetch: () => Promise<Value | undefined>): Promise<Value | undefined> {
    const known = this.cache.get(key);
    if (known) return known as Promise<Value | undefined>;
    const lookup = fetch().catch((error: unknown) => {
      if (error instanceof SlackFailure && /^(users?_not_found|user_not_visible|no_such_subteam)$/.test(error.code))
        return undefined;
      throw error;
    });
    const forget = () => this.cache.peek(key) === lookup && this.cache.delete(key);
    lookup.then((value) => value === undefined && forget(), forget);
    this.cache.set(key, lookup, { ttl });
    return lookup;
  }
}

function accountTypeOf(user: User, self: AuthTestResponse): Member["accountType"] {
  if (user.deleted) return "deactivated";
  if (user.is_bot || user.is_app_user || user.id === "USLACKBOT") return "bot";
  // `is_stranger` is not set for outsiders who share a channel with us, and colleagues in an Enterprise may have
  // another workspace's team id.
  const sameOrganisation =
    self.enterprise_id !== undefined && user.enterprise_user?.enterprise_id === self.enterprise_id;
  if (user.is_stranger || !(user.team_id === self.team_id || sameOrganisation)) return "external";
  return user.is_restricted || user.is_ultra_restricted ? "guest" : "full";
}

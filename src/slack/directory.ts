import type {
  AuthTeamsListResponse,
  AuthTestResponse,
  ConversationsListResponse,
  ConversationsMembersResponse,
  UsergroupsListResponse,
  UsergroupsUsersListResponse,
  UsersInfoResponse,
  UsersListResponse,
} from "@slack/web-api";
import { LRUCache } from "lru-cache";
import { MINUTE, SECOND } from "../common/duration.js";
import { within } from "../common/within.js";
import { type Directory, type Group, type Member, NoUserGroups } from "../service/directory.js";
import type { SlackApi } from "./api/api.js";
import { SlackFailure } from "./api/failure.js";
import { unescaped } from "./markup.js";

type User = NonNullable<UsersInfoResponse["user"]>;
export type Profile = Member & { name: string };

/** From this many unknown people on, a few pages of users.list are cheaper than one call each. */
const BULK = { from: 20, pages: 10, wait: SECOND };

/** Who is who in the workspace, cached. "No such" is never cached, so a person who has just joined is found. */
export class SlackDirectory implements Directory {
  private readonly cache = new LRUCache<string, Promise<unknown>>({ max: 30_000 });
  /** By id and by email. Kept past the cache's life, so that an outage does not let them back in. */
  private readonly deactivated = new LRUCache<string, Profile>({ max: 30_000 });
  private readonly lookedUpSingly: LRUCache<string, true>;

  /** People and groups decide who may approve, so they are believed only for `memory` milliseconds. */
  constructor(
    private readonly api: SlackApi,
    private readonly memory: number,
  ) {
    this.lookedUpSingly = new LRUCache({ max: BULK.from, ttl: memory });
  }

  async self(): Promise<AuthTestResponse> {
    return (
      (await this.cached("self", 60 * MINUTE, () => this.api.call<AuthTestResponse>("auth.test", {}, true))) ?? {
        ok: false,
      }
    );
  }

  /** What Slack's list methods need from a token that was installed for a whole organisation. */
  async workspace(): Promise<{ team_id?: string }> {
    if (!(await this.self()).is_enterprise_install) return {};
    const team_id = await this.cached("workspace", 5 * MINUTE, async () => {
      const { teams = [] } = await this.api.call<AuthTeamsListResponse>("auth.teams.list", {}, true);
      // Two workspaces may each have a #deploys or an @oncall, and a guess could ask the wrong people.
      if (teams.length !== 1) throw new SlackFailure("setup", teams.length > 1 ? "several_workspaces" : "no_workspace");
      return teams[0]?.id;
    });
    return { team_id };
  }

  async member(slackId: string): Promise<Profile | undefined> {
    // A crowd that clicks together shares one listing. If that is slow, each is looked up singly after all.
    if (!this.cache.has(slackId) && [...this.lookedUpSingly.keys()].length === BULK.from) {
      await within(BULK.wait, this.listPeople("everyone")).catch(() => {});
    }
    return this.cached(slackId, this.memory, async () => {
      this.lookedUpSingly.set(slackId, true);
      const self = await this.self();
      const { user } = await this.api.call<UsersInfoResponse>("users.info", { user: slackId }, true);
      return user && this.remember(user, self);
    });
  }

  async members(slackIds: string[]): Promise<(Profile | undefined)[]> {
    await this.preload(slackIds);
    return Promise.all(slackIds.map((id) => this.member(id)));
  }

  memberByEmail(email: string): Promise<Profile | undefined> {
    return this.cached(email, this.memory, async () => {
      const self = await this.self();
      const { user } = await this.api.call<UsersInfoResponse>("users.lookupByEmail", { email });
      return user && this.remember(user, self);
    });
  }

  async formerMemberByEmail(email: string): Promise<Profile | undefined> {
    await this.listPeople("everyone");
    return this.deactivated.get(email);
  }

  wasDeactivated(slackIdOrEmail: string): boolean {
    return this.deactivated.has(slackIdOrEmail);
  }

  async group(name: string): Promise<Group | undefined> {
    const id = name.startsWith("@") ? await this.groupId(name) : name;
    if (!id) return undefined;
    return this.cached(id, this.memory, async () => {
      const { users } = await this.api.call<UsergroupsUsersListResponse>(
        "usergroups.users.list",
        { usergroup: id, ...(await this.workspace()) },
        true,
      );
      return users && { id, members: users };
    });
  }

  async groupNamesOf(slackId: string): Promise<string[]> {
    const reply = await this.cached("groups", this.memory, async () =>
      this.api.call<UsergroupsListResponse>("usergroups.list", { include_users: true, ...(await this.workspace()) }),
    );
    if (!reply?.usergroups) throw new Error("no list of user groups came back");
    return reply.usergroups.flatMap(({ id, handle, users }) =>
      id && users?.includes(slackId) ? [id, ...(handle ? [`@${handle.toLowerCase()}`] : [])] : [],
    );
  }

  forgetMember(slackId: string, email = ""): void {
    for (const key of [slackId, email.toLowerCase()]) this.cache.delete(key);
  }

  forgetGroup(id: string): void {
    for (const key of [id, "groups"]) this.cache.delete(key);
  }

  /** The id of `#name`, among the public channels and the private ones that the bot is in. */
  channelId(name: string): Promise<string | undefined> {
    return this.cached(name, 5 * MINUTE, async () => {
      const args = {
        types: "public_channel,private_channel",
        exclude_archived: true,
        limit: 999,
        ...(await this.workspace()),
      };
      for await (const { channels } of this.api.pages<ConversationsListResponse>("conversations.list", args)) {
        const channel = channels?.find((one) => `#${one.name}`.normalize() === name.normalize());
        if (channel) return channel.id;
      }
      return undefined;
    });
  }

  /** The ids of everyone in a conversation. Kept only for a moment, so that a burst of loops shares one look-up. */
  channelMembers(channel: string): Promise<Set<string> | undefined> {
    return this.cached(`members/${channel}`, Math.min(this.memory, 2 * SECOND), async () => {
      const ids = new Set<string>();
      const pages = this.api.pages<ConversationsMembersResponse>("conversations.members", { channel, limit: 999 });
      for await (const { members = [] } of pages) for (const id of members) ids.add(id);
      return ids;
    });
  }

  /** Fills the cache in bulk if many of these emails or ids are unknown. Whoever it misses is looked up singly. */
  async preload(names: string[]): Promise<void> {
    const unknown = () => names.filter((name) => !this.cache.has(name)).length;
    if (unknown() >= BULK.from) await this.listPeople("some", () => unknown() < BULK.from);
  }

  private async listPeople(key: "some" | "everyone", isEnough = () => false): Promise<void> {
    await this.cached(key, this.memory, async () => {
      const self = await this.self();
      const args = { limit: 999, ...(await this.workspace()) };
      let pages = 0;
      for await (const { members } of this.api.pages<UsersListResponse>("users.list", args)) {
        for (const user of members ?? []) this.remember(user as User, self);
        if (++pages === BULK.pages || isEnough()) break;
      }
      return true;
    }).catch(() => {});
  }

  private groupId(handle: string): Promise<string | undefined> {
    return this.cached(handle, this.memory, async () => {
      const { usergroups } = await this.api.call<UsergroupsListResponse>(
        "usergroups.list",
        await this.workspace(),
        true,
      );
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
      neverSignedIn: user.is_invited_user || undefined,
      status: statusOf(user),
      name: user.profile?.display_name || user.real_name || user.name || slackId,
    };
    const isDeactivated = accountType === "deactivated";
    for (const key of email ? [slackId, email] : [slackId]) {
      if (key === slackId || !isDeactivated) this.cache.set(key, Promise.resolve(profile), { ttl: this.memory });
      if (isDeactivated) this.deactivated.set(key, profile);
      else this.deactivated.delete(key);
    }
    return profile;
  }

  private cached<Value>(key: string, ttl: number, fetch: () => Promise<Value | undefined>): Promise<Value | undefined> {
    const known = this.cache.get(key);
    if (known) return known as Promise<Value | undefined>;
    const lookup = fetch().catch((error: unknown) => {
      if (error instanceof SlackFailure && /^(users?_not_found|user_not_visible|no_such_subteam)$/.test(error.code))
        return undefined;
      throw error instanceof SlackFailure && /^(plan_upgrade_required|paid_teams_only)$/.test(error.code)
        ? new NoUserGroups()
        : error;
    });
    const forget = () => this.cache.peek(key) === lookup && this.cache.delete(key);
    lookup.then((value) => value === undefined && forget(), forget);
    this.cache.set(key, lookup, { ttl });
    return lookup;
  }
}

function statusOf({ profile }: User): Member["status"] {
  const { status_text = "", status_emoji: emoji = "", status_expiration } = profile ?? {};
  const text = unescaped(status_text);
  return text || emoji ? { text, emoji, until: status_expiration ? status_expiration * SECOND : null } : undefined;
}

function accountTypeOf(user: User, self: AuthTestResponse): Member["accountType"] {
  if (user.deleted) return "deactivated";
  if (user.is_bot || user.id === "USLACKBOT") return "bot";
  // `is_stranger` is not set for outsiders who share a channel with us, and colleagues in an Enterprise may have
  // another workspace's team id.
  const sameOrganisation =
    self.enterprise_id !== undefined && user.enterprise_user?.enterprise_id === self.enterprise_id;
  if (user.is_stranger || !(user.team_id === self.team_id || sameOrganisation)) return "external";
  return user.is_restricted || user.is_ultra_restricted ? "guest" : "full";
}

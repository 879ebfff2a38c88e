import { SECOND } from "../common/duration.js";
import type { SlackStatus } from "../loop/away.js";
import type { Person } from "../loop/names.js";
import type { AccountType } from "../loop/permission.js";

export interface Member extends Person {
  slackId: string;
  accountType: AccountType;
  neverSignedIn?: boolean;
  status?: SlackStatus;
}

export interface Group {
  id: string;
  /** Slack ids. */
  members: string[];
}

/** The workspace's plan has no user groups. */
export class NoUserGroups extends Error {}

/** Slack's people. Each method gives undefined for "no such", and rejects when Slack cannot say. */
export interface Directory {
  member(slackId: string): Promise<Member | undefined>;
  members(slackIds: string[]): Promise<(Member | undefined)[]>;
  memberByEmail(email: string): Promise<Member | undefined>;
  /** Makes it cheaper to look up many of these emails or ids. */
  preload(names: string[]): Promise<void>;
  /** The deactivated account with this email, which `memberByEmail` does not find. */
  formerMemberByEmail(email: string): Promise<Member | undefined>;
  /** Whether Slack's last word on this account, however old, was that it is deactivated. */
  wasDeactivated(slackIdOrEmail: string): boolean;
  /** A user group, by its id or `@handle`. */
  group(name: string): Promise<Group | undefined>;
  /** The user groups that this person is in, each by its id and by its `@handle`. */
  groupNamesOf(slackId: string): Promise<string[]>;
}

/** How long a create waits for something that it needs from Slack. */
export const NEEDED_LOOKUP = 15 * SECOND;

/** Neither a bot nor a deactivated account. */
export const canAnswer = ({ accountType }: Member) => accountType !== "bot" && accountType !== "deactivated";

export const memberFor = (directory: Directory, { slackId, email }: Person) =>
  slackId ? directory.member(slackId) : directory.memberByEmail(email ?? "");

import type { Person } from "../loop/names.js";
import type { AccountType } from "../loop/permission.js";

export interface Member extends Person {
  slackId: string;
  accountType: AccountType;
}

/** Slack's people. Each method gives undefined for "no such", and rejects when Slack cannot say. */
export interface Directory {
  member(slackId: string): Promise<Member | undefined>;
  members(slackIds: string[]): Promise<(Member | undefined)[]>;
  memberByEmail(email: string): Promise<Member | undefined>;
  /** Slack ids, for a group's id or `@handle`. */
  group(name: string): Promise<string[] | undefined>;
}

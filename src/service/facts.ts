import { messageOf } from "../common/errors.js";
import { within } from "../common/within.js";
import { factsOfCall } from "../loop/call.js";
import { unavailable } from "../loop/errors.js";
import type { Caller } from "../loop/permission.js";
import type { CreateRequest } from "../loop/request.js";
import type { SlackRequester } from "../loop/terms.js";
import type { Policy } from "../policy/policy.js";
import { applyRules, type Routed } from "../policy/routing.js";
import { type Directory, NEEDED_LOOKUP, NoUserGroups } from "./directory.js";

/** Finds out what a policy's rules need to know, and applies them. */
export async function routeRequest(
  policy: Policy | undefined,
  request: CreateRequest,
  caller: Caller,
  directory: Directory | undefined,
): Promise<Routed & { slackRequester?: SlackRequester }> {
  if (!policy?.rules.length) return { request };
  const slackRequester = caller.slackId ? await lookUp(caller.slackId, policy, directory) : undefined;
  const requester = slackRequester ? { ...slackRequester, groups: slackRequester.groups ?? [] } : null;
  const facts = {
    values: request.values ?? {},
    call: request.keptCall ? factsOfCall(request.keptCall) : null,
    key: caller.name,
    requester,
  };
  return { ...applyRules(policy, request, facts), slackRequester };
}

/** A guess could pass over a rule that denies, so the create fails if Slack cannot say. */
async function lookUp(slackId: string, { name, rules }: Policy, directory?: Directory): Promise<SlackRequester> {
  try {
    if (!directory) throw new Error("the server has no SLACK_BOT_TOKEN");
    const readsGroups = rules.some(({ condition }) => condition.readsGroups);
    const lookups = Promise.all([directory.member(slackId), readsGroups ? directory.groupNamesOf(slackId) : null]);
    const [member, groups] = await within(NEEDED_LOOKUP, lookups);
    if (!member) throw new Error("it has no such user");
    return { email: member.email, groups };
  } catch (error) {
    const cause = error instanceof NoUserGroups ? "its free plan has no user groups" : messageOf(error);
    throw unavailable(
      `Slack could not say who is asking (${cause}), which the policy ${name} needs. Try again.`,
      error,
    );
  }
}

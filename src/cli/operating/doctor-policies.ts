import type { ConversationsInfoResponse } from "@slack/web-api";
import type { Logger } from "pino";
import { SECOND } from "../../common/duration.js";
import { messageOf } from "../../common/errors.js";
import { within } from "../../common/within.js";
import type { ServerConfig } from "../../config/server.js";
import type { Policies, Policy } from "../../policy/policy.js";
import { underRule } from "../../policy/rules.js";
import { trialRequest, tryPolicy } from "../../policy/trial.js";
import { loadPolicies } from "../../server/policies.js";
import { resolveRoster } from "../../service/roster.js";
import { SlackApi } from "../../slack/api/api.js";
import { SlackDirectory } from "../../slack/directory.js";
import type { Finding } from "./finding.js";

type Slack = { api: SlackApi; directory: SlackDirectory };

/** Whether the people and the channel of each policy and each rule exist today, and could give what it needs. */
export async function checkPolicies(config: ServerConfig, log: Logger): Promise<Finding[]> {
  const failed =
    (lead: string) =>
    (error: unknown): Finding => ["FAIL", lead + messageOf(error)];
  const api = config.slack && new SlackApi({ ...config.slack, log });
  const slack = api && { api, directory: new SlackDirectory(api, config.timings.slackMemory) };
  const check = (what: string, policy: Policy) =>
    within(20 * SECOND, examine(policy, slack, config.smtp !== undefined)).then(
      (): Finding => ["ok", `${what} can be met.`],
      failed(`${what}: `),
    );
  const checkWithRules = (policy: Policy) => [
    check(`The policy ${policy.name}`, policy),
    ...policy.rules
      .filter(({ verdict }) => !verdict)
      .map((rule) =>
        check(`The rule ${rule.name} of ${policy.name}`, { ...policy, terms: underRule(policy.terms, rule) }),
      ),
  ];
  return loadPolicies(config).then(
    async (policies) => [
      ...(await Promise.all([...policies.byName.values()].flatMap(checkWithRules))),
      ...[...policies.warnings, ...boundFullKeys(config, policies)].map((text): Finding => ["warn", text]),
    ],
    (error: unknown) => [failed("")(error)],
  );
}

/** A binding limits only what a key creates. */
const boundFullKeys = ({ keys }: ServerConfig, { keys: bound }: Policies) =>
  keys
    .filter(({ name, agent }) => !agent && name !== null && bound.has(name))
    .map(
      ({ name }) =>
        `The key ${name} is bound to policies, but as a full key it reads and cancels everyone's loops. Move it from API_KEY to AGENT_API_KEY.`,
    );

async function examine(policy: Policy, slack: Slack | undefined, sendsMail: boolean): Promise<void> {
  const { channel } = policy.terms;
  if (!slack && (channel || policy.requireRequester)) {
    throw new Error(`${channel ? "channel" : "require_requester"} needs Slack: set SLACK_BOT_TOKEN.`);
  }
  const roster = await resolveRoster(trialRequest(policy), slack?.directory);
  tryPolicy(policy, roster);
  if (slack && channel) await findChannel(slack, channel);
  // No key gets links to pass on, so only Slack or mail can reach these people.
  for (const { email, slackId } of [...roster.participants, ...(roster.required ?? []).flatMap(({ from }) => from)]) {
    if ((sendsMail && email) || (slack && (slackId || (await slack.directory.memberByEmail(email ?? ""))))) continue;
    throw new Error(`nothing can reach ${email ?? slackId}. Name someone whom Slack knows, or set SMTP_URL.`);
  }
}

async function findChannel({ api, directory }: Slack, channel: string): Promise<void> {
  const remedy = "Check its name, and invite the app if it is private.";
  const id = channel.startsWith("#") ? await directory.channelId(channel) : channel;
  if (!id) throw new Error(`Slack has no channel ${channel}. ${remedy}`);
  const info = await api.now<ConversationsInfoResponse>("conversations.info", { channel: id }).catch((error) => {
    throw new Error(`Slack cannot show the channel ${channel} (${messageOf(error)}). ${remedy}`);
  });
  if (info.channel?.is_archived) throw new Error(`the channel ${channel} is archived. Name another.`);
}

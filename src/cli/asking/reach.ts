import { Connection } from "../../client/connection.js";
import type { LoopRequest } from "../../client/types.js";
import { SECOND } from "../../common/duration.js";
import { foldName } from "../../common/text.js";
import type { PolicyList } from "../../loop/api-types.js";

export interface ReachFlags {
  showLinks?: boolean;
  idempotencyKey?: string;
}

const CAUSE = "The server has neither Slack nor email set up";
const CONNECT = "connect Slack there (`loopgate manifest --link`) or set SMTP_URL";

export const howToGetLinks = ({ idempotencyKey }: ReachFlags) =>
  `To answer by link, press Ctrl-C and run this again with --show-links${idempotencyKey ? " and a new --idempotency-key" : ""}.`;

/** What to say before a loop is made that nobody will be told of. Throws if it could only time out. */
export async function warningBefore(request: LoopRequest, flags: ReachFlags): Promise<string | undefined> {
  // Without Slack, the server itself refuses a channel.
  if (request.channel) return undefined;
  const { policies, notifies_nobody: ways } = await policyList();
  if (!ways) return undefined;
  const policy = request.policy && foldName(request.policy);
  // It also refuses a policy that it does not have.
  if (policy && !policies?.some(({ name }) => name === policy)) return undefined;

  if (!policy && ways.gives_links) {
    const link = flags.showLinks ? "Pass on the links below yourself." : howToGetLinks(flags);
    return `${CAUSE}, so nobody will be notified. ${link} To notify people, ${CONNECT}.`;
  }
  const cause = `${CAUSE}, and ${policy ? "a policy's loop" : "an agent key"} gets no review links`;
  const remedy = `To fix that, ${CONNECT}, or use a full API key with --show-links${policy ? " and --to, in place of --policy" : ""}.`;
  if (policy && ways.automatic_policies.includes(policy))
    return `${cause}, so nobody can answer unless one of its rules does. ${remedy}`;
  // The key may stand for a loop that was answered while the server could still reach people.
  if (flags.idempotencyKey !== undefined) return `${cause}, so nobody can answer a new loop. ${remedy}`;
  throw new Error(`${cause}, so nobody could answer and no loop was created. ${remedy}`);
}

/** Empty after any failure, which the create then meets and explains. An older server says nothing of whom it notifies. */
function policyList(): Promise<Partial<PolicyList>> {
  const call = { path: "/v1/policies", keyed: true, signal: AbortSignal.timeout(5 * SECOND) };
  return new Connection({ retryMs: 0 }).send(call).catch(() => ({}));
}

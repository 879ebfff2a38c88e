// Loops under a policy: their terms go in the server's file, and the means to answer must never reach the caller.
import { writeFileSync } from "node:fs";
import { join } from "node:path";

const MEANS_TO_ANSWER = /"(?:promise_id|accept_link|reject_link)":"|\/participant\/resolve\//;

function split({ request: { loop_name, loop_description, requester, ...terms }, policy }) {
  return { terms, sent: { loop_name, loop_description, requester, policy } };
}

/** The body of a plan's create. */
export const createBodyOf = (plan) => (plan.policy ? split(plan).sent : plan.request);

/** Takes effect at the server's next start. JSON is also YAML. */
export function writePolicies(server, plans) {
  const policies = plans.filter(({ policy }) => policy).map((plan) => [plan.policy, split(plan).terms]);
  if (policies.length === 0) return;
  server.settings.POLICY_FILE = join(server.home, "policies.yaml");
  writeFileSync(server.settings.POLICY_FILE, JSON.stringify({ policies: Object.fromEntries(policies) }));
}

/** `shown` is everything that the caller was given: the replies to its creates, the status and the list. */
export function faultsOfPolicy({ plan }, result, shown) {
  const faults = [];
  if (MEANS_TO_ANSWER.test(JSON.stringify(shown))) faults.push(["broken policies", "gave its caller a link"]);
  if (result.policy?.name !== plan.policy) faults.push(["broken policies", `names ${result.policy?.name}`]);
  return faults;
}

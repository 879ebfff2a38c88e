import { messageOf } from "../common/errors.js";
import { SetupError } from "../config/environment.js";
import type { ServerConfig } from "../config/server.js";
import { NO_POLICIES, type Policies } from "../policy/policy.js";

/** Reads POLICY_FILE as this process needs it. A worker creates no loops, and only the API knows the keys. */
export async function loadPolicies({ policyFile, role, keys }: ServerConfig): Promise<Policies> {
  if (!policyFile || role === "worker") return NO_POLICIES;
  const { readPolicyFile } = await import("../policy/file.js");
  try {
    return readPolicyFile(policyFile, role === "slack" ? undefined : keys.flatMap(({ name }) => name ?? []));
  } catch (error) {
    throw new SetupError(messageOf(error));
  }
}

import { listOf } from "../../common/text.js";
import { readEnvironment } from "../../config/environment.js";
import { keysOf, pathOf } from "../../config/values.js";
import { describePolicy } from "../../policy/describe.js";
import { readPolicyFile } from "../../policy/file.js";
import { printLines } from "../output.js";
import { replay } from "./replay.js";

export async function policies(file: string | undefined, flags: { replay?: string }): Promise<void> {
  const env = readEnvironment();
  const path = file ?? pathOf(env, "POLICY_FILE");
  if (!path) throw new Error("Name the file, as in `loopgate policies policies.yml`, or set POLICY_FILE.");
  // A pull request's check has the file but not the server's keys.
  const known = [...keysOf(env, "API_KEY"), ...keysOf(env, "AGENT_API_KEY")];
  const read = readPolicyFile(path, known.length > 0 ? known.flatMap(({ name }) => name ?? []) : undefined);
  if (flags.replay !== undefined) return replay(read, flags.replay);
  const { byName, keys, warnings } = read;
  if (byName.size === 0) printLines(["The file has no policies."]);
  for (const policy of byName.values()) {
    const { name, about, digest } = policy;
    printLines([about ? `${name}: ${about}` : name, ...describePolicy(policy), `Digest: ${digest}`]);
  }
  for (const [key, names] of keys) {
    printLines([`The key ${key} creates ${names.length > 0 ? `only under ${listOf([...names], 20)}` : "nothing"}.`]);
  }
  for (const warning of warnings) printLines([`Warning: ${warning}`]);
  if (keys.size > 0 && known.length === 0) printLines(["No API_KEY is set here, so the keys' names were not checked."]);
}

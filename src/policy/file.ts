import { hash } from "node:crypto";
import { readFileSync } from "node:fs";
import { formatDuration, SECOND } from "../common/duration.js";
import { messageOf } from "../common/errors.js";
import { sortedJson } from "../common/json.js";
import { foldName, listOf, oneLine, revealHidden, shorten } from "../common/text.js";
import { invalidField, LoopError } from "../loop/errors.js";
import { validate } from "../loop/validation.js";
import { runExample } from "./examples.js";
import type { Policies, Policy } from "./policy.js";
import { readRules } from "./rules.js";
import { EXTENSION, fileSchema, jsonSchema, POLICY_NAME, policyNames, policySchema } from "./schema.js";
import { tryPolicy, tryRules } from "./trial.js";
import { BadPolicies, type Fault, type Path, readYaml } from "./yaml.js";

/** Throws an error that gives each fault's line and remedy. With `keyNames`, a key that is not among them is a fault. */
export function readPolicyFile(path: string, keyNames?: string[]): Policies {
  try {
    return parsePolicies(readFileSync(path), keyNames);
  } catch (error) {
    if (!(error instanceof BadPolicies)) {
      throw new Error(`The policy file ${path} cannot be read (${messageOf(error)}). Check its path and permissions.`);
    }
    const faults = error.faults.toSorted((a, b) => a.line - b.line).slice(0, 20);
    throw new Error(
      faults.map(({ line, message }) => `${path}, line ${line}: ${revealHidden(oneLine(message))}.`).join("\n"),
    );
  }
}

const isMapping = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;

/** The last field of a path, or "from item 2" for a place in a list. */
function nameOf(path: Path): string {
  const [last = "", before] = path.map(String).toReversed();
  return before && /^\d+$/.test(last) ? `${before} item ${Number(last) + 1}` : last;
}

export function parsePolicies(bytes: Buffer, keyNames?: string[]): Policies {
  const { value: file, lineOf } = readYaml(bytes, jsonSchema());
  if (!isMapping(file)) {
    throw new BadPolicies([{ line: 1, message: 'There are no policies here. Start the file with "policies:"' }]);
  }
  const faults: Fault[] = [];
  const fault = (path: Path, message: string) => faults.push({ line: lineOf(path), message });
  /** Runs a check that was written for requests, and places what it refuses in the file. */
  function checked(at: Path, check: () => void): void {
    try {
      check();
    } catch (error) {
      if (!(error instanceof LoopError && error.issues)) throw error;
      for (const { field, message } of error.issues) {
        const path = field === "The body" ? at : [...at, ...field.split(/[.[\]]+/).filter(Boolean)];
        const remedy = message
          .replace("a JSON object", "a set of fields, each as name: value")
          .replace(": send ", ": give ")
          .replace("true or false, without quotes", "true or false")
          .replace(/^must be a whole number.*/, "$&, without quotes");
        fault(path, `${nameOf(path)} ${remedy}`);
      }
    }
  }
  // The entries are read one by one, since a schema would pass over a name such as __proto__.
  const emptied = Object.entries(file)
    .filter(([name]) => !EXTENSION.test(name))
    .map(([name, part]) => [name, isMapping(part) ? {} : part]);
  checked([], () => validate(fileSchema, Object.fromEntries(emptied)));
  const entriesOf = (part: unknown) => (isMapping(part) ? Object.entries(part) : []);

  const byName = new Map<string, Policy>();
  const names = new Set<string>();
  for (const [typed, written] of entriesOf(file.policies)) {
    const [name, at] = [foldName(typed), ["policies", typed]];
    if (!POLICY_NAME.test(name)) {
      fault(
        at,
        `"${shorten(typed, 60)}" cannot name a policy. Use up to 60 letters, digits, dots and dashes, such as prod-deploy`,
      );
    } else if (names.has(name)) fault(at, `${name} is given twice, since case does not matter. Rename one`);
    else checked(at, () => byName.set(name, policyFrom(name, written)));
    names.add(name);
  }
  for (const [typed] of entriesOf(file.policies)) {
    const policy = byName.get(foldName(typed));
    policy?.examples.forEach((example, index) => {
      checked(["policies", typed, "examples", index], () => runExample(policy, example));
    });
  }

  const keys = new Map<string, string[]>();
  for (const [key, list] of entriesOf(file.keys)) {
    if (keyNames && !keyNames.includes(key)) {
      const known = keyNames.length > 0 ? `The names are ${listOf(keyNames, 10)}. ` : "";
      fault(
        ["keys", key],
        `No key is named "${shorten(key, 60)}". ${known}Name one in API_KEY or AGENT_API_KEY, as name:secret`,
      );
    }
    checked(["keys", key], () => keys.set(key, validate(policyNames, list).map(foldName)));
    for (const [index, name] of keys.get(key)?.entries() ?? []) {
      if (names.has(name)) continue;
      fault(
        ["keys", key, index],
        `No policy is named "${shorten(name, 60)}". Add it, or use one of: ${[...names].join(", ")}`,
      );
    }
  }
  if (faults.length > 0) throw new BadPolicies(faults);
  return {
    byName,
    keys,
    warnings: entriesOf(file.policies).flatMap(([name, written]) => unitWarnings(foldName(name), written)),
  };
}

/** A bare number is milliseconds, as in the API, but whoever writes one in a file most often means seconds. */
function unitWarnings(name: string, fields: unknown): string[] {
  if (!isMapping(fields)) return [];
  const rules: Record<string, unknown>[] = Array.isArray(fields.rules) ? fields.rules : [];
  const after = (holder: unknown) => isMapping(holder) && isMapping(holder.escalation) && holder.escalation.after;
  const requirements: unknown[] = Array.isArray(fields.require) ? fields.require : [];
  const durations = [
    ["participant_timeout", fields.participant_timeout],
    ["standing", fields.standing],
    ["remind_every", fields.remind_every],
    ["escalation.after", after(fields)],
    ...requirements.map((one, index) => [`escalation.after of require item ${index + 1}`, after(one)]),
  ];
  const own = durations.flatMap(([field, written]) => {
    const ms = Number(written);
    if (!ms) return [];
    const read = ms < 60 * SECOND ? `${ms / SECOND} seconds` : formatDuration(ms);
    return `The policy ${name}: ${field} is ${ms} with no unit, so it is read as milliseconds: ${read}. Add a unit, as in 90s, 15m or 4h.`;
  });
  return [...own, ...rules.flatMap((rule) => unitWarnings(`${name}, rule ${rule.name}`, rule))];
}

function policyFrom(name: string, written: unknown): Policy {
  const {
    about,
    require_requester: requireRequester = false,
    fields,
    standing: grantsLast,
    rules = [],
    examples = [],
    ...terms
  } = validate(policySchema, written);
  const rest = Object.fromEntries(Object.entries(written as object).filter(([field]) => Object.hasOwn(terms, field)));
  if (!terms.participants && !terms.require && !terms.channel) {
    throw invalidField("", "does not say who decides: give it require, participants, or a channel for an open review");
  }
  const said = {
    terms,
    requireRequester,
    ...(fields && { fields: fields.questions }),
    ...(rules.length > 0 && { rules }),
    ...(grantsLast && { standing: grantsLast }),
  };
  const digest = `sha256:${hash("sha256", sortedJson(said))}`;
  const policy = {
    name,
    digest,
    about: about || null,
    requireRequester,
    fields,
    grantsLast,
    written: rest,
    terms,
    rules: readRules(rules, fields),
    examples,
  };
  tryPolicy(policy);
  tryRules(policy);
  return policy;
}

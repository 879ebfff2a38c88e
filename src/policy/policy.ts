import { isObject } from "../common/json.js";
import { foldName, listOf, shorten } from "../common/text.js";
import { checkAnswers } from "../form/check.js";
import type { Answers, Form } from "../form/form.js";
import { withCallWording } from "../loop/call.js";
import { invalid, invalidField, LoopError } from "../loop/errors.js";
import type { Caller } from "../loop/permission.js";
import { type CreateRequest, createRequest, policyFields } from "../loop/request.js";
import type { PolicyStamp } from "../loop/terms.js";
import { validate } from "../loop/validation.js";
import { givenBy } from "./fields.js";
import type { Example } from "./rule-schema.js";
import type { PolicyRule } from "./rules.js";

export interface Policy extends PolicyStamp {
  about: string | null;
  requireRequester: boolean;
  /** How long a standing yes lasts. Without it, none is offered. */
  grantsLast?: number;
  /** What the requester fills in. */
  fields?: Form;
  /** The create fields that it sets, as they were written, and as they are read. */
  written: Readonly<Record<string, unknown>>;
  terms: Partial<CreateRequest>;
  rules: readonly PolicyRule[];
  examples: readonly Example[];
}

/** What one policy file says. */
export interface Policies {
  byName: ReadonlyMap<string, Policy>;
  /** By a key's name: the only policies that it may create under. */
  keys: ReadonlyMap<string, readonly string[]>;
  /** About what is allowed, but may not be what was meant. */
  warnings: string[];
}

export const NO_POLICIES: Policies = { byName: new Map(), keys: new Map(), warnings: [] };

const bindingOf = ({ keys }: Policies, { name }: Caller) => (name === null ? undefined : keys.get(name));

export function policiesFor(policies: Policies, caller: Caller): Policy[] {
  const bound = bindingOf(policies, caller);
  return [...policies.byName.values()].filter(({ name }) => bound?.includes(name) ?? true);
}

/** A create that names a policy, before the policy is applied to it. */
export interface UnderPolicy {
  policy: string;
  defaults: object;
  sent: Record<string, unknown>;
}

/** Reads which policy a body names, if any, and refuses what the caller's key is not bound to. */
export function readCreate(policies: Policies, caller: Caller, input: unknown): UnderPolicy | { plain: unknown } {
  const { policy, defaults, ...sent } = (isObject(input) ? withCallWording(input) : {}) as Record<string, unknown>;
  const bound = bindingOf(policies, caller);
  if (bound && !(typeof policy === "string" && bound.includes(foldName(policy)))) {
    const remedy = bound.length > 0 ? `set policy to one of: ${bound.join(", ")}` : "the policy file gives it none";
    throw new LoopError("forbidden", `This key creates loops only under its policies: ${remedy}.`);
  }
  const named = validate(policyFields, { policy, defaults });
  if (named.policy) return { policy: foldName(named.policy), defaults: withoutNulls(named.defaults ?? {}), sent };
  if (named.defaults) throw invalidField("defaults", "needs policy as well");
  if (isSent(sent.values)) throw invalidField("values", "needs policy as well, and one that has fields");
  return { plain: isObject(input) ? sent : input };
}

const withoutNulls = (fields: object) =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => isSent(value)));
const isSent = (value: unknown) => value !== undefined && value !== null;

/** The policy that a create names, and the whole request that the two make together. */
export function applyPolicy(policies: Policies, asked: UnderPolicy): { policy: Policy; request: CreateRequest } {
  const policy = policies.byName.get(asked.policy);
  if (!policy) {
    const known = [...policies.byName.keys()];
    const remedy = known.length > 0 ? `it has ${listOf(known, 10)}` : "set POLICY_FILE on it";
    throw invalidField("policy", `is "${shorten(asked.policy, 60)}", which the server does not have: ${remedy}`);
  }
  const { name, written, terms } = policy;
  const place = terms.participants || terms.require ? [] : givenBy.policyIfOpen;
  const taken = [...new Set([...Object.keys(written), ...givenBy.policy, ...place])].filter((one) =>
    isSent(asked.sent[one]),
  );
  if (taken.length > 0) {
    throw invalid(taken.map((field) => ({ field, message: `is up to the policy ${name}: leave it out` })));
  }
  const values = valuesFor(policy, asked.sent.values);
  const sent = withoutNulls(asked.sent);
  // The receipt gives the name to anyone who has the loop's id, so the one that is filled in holds no value.
  const title = sent.loop_name ?? policy.about ?? name;
  const wording = sent.values ? { loop_name: title, loop_description: title } : {};
  const whole = validate(createRequest, { ...asked.sent, ...asked.defaults, ...wording, ...sent, ...written });
  const request = values ? { ...whole, values, isUntitled: !sent.loop_name } : whole;
  if (policy.requireRequester && !request.requester) {
    throw invalidField("requester", `is required by the policy ${name}: send the email or Slack id of whoever asks`);
  }
  return { policy, request };
}

/** The values as checked against the policy's fields, or undefined if it has none. */
export function valuesFor({ name, fields }: Policy, sent: unknown): Answers | undefined {
  if (!fields) {
    if (isSent(sent)) throw invalidField("values", `is not for the policy ${name}, which has no fields: leave it out`);
    return undefined;
  }
  const given = sent ?? {};
  if (!isObject(given)) throw invalidField("values", "must be an object, with a value under each field's name");
  const { answers, issues } = checkAnswers(fields, given, "values");
  if (issues.length > 0) throw invalid(issues);
  return answers;
}
